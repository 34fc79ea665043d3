using Mlic.Native.Decoder;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Reference;
using Mlic.Native.Latent;
using Mlic.Native.Models;

namespace Mlic.Native.Verification;

/// <summary>Decodes conformance streams on one back end, which stays the caller's.</summary>
internal sealed class ConformanceCheck(IKernels kernels, CancellationToken cancellation = default) : IDisposable
{
    private readonly Dictionary<string, Model> models = [];

    public Model ModelOf(ConformanceStream stream) =>
        models.TryGetValue(stream.Model, out Model? model) ? model : models[stream.Model] = ConformanceSet.OpenModel(stream.Model);

    /// <summary>Null if the stream gives its pixels. If not, which operator first differs from the scalar reference.</summary>
    public string? Fault(ConformanceStream stream)
    {
        try
        {
            if (Decode(kernels, stream, null) == stream.Hash)
                return null;
            Trace expected = new(),
                actual = new();
            string? referenceHash = Decode(new ReferenceKernels(), stream, expected);
            Decode(kernels, stream, actual);
            return expected.Launches.Zip(actual.Launches).FirstOrDefault(pair => pair.First != pair.Second).First.Name is { } name
                    ? $"the first operator that differs is {name}"
                : referenceHash == stream.Hash ? "the result changes from run to run"
                : "the scalar reference gives the wrong pixels too, so the fault is outside the kernels";
        }
        catch (DeviceException error)
        {
            return error.Message;
        }
    }

    public void Dispose()
    {
        foreach (Model model in models.Values)
            model.Dispose();
    }

    private string? Decode(IKernels on, ConformanceStream stream, Trace? trace)
    {
        using var session = new Session(ModelOf(stream), on);
        (session.Executor.Observer, session.Executor.Cancellation) = (trace, cancellation);
        try
        {
            var options = new DecodeOptions();
            FileHeader header = PictureDecoder.Admit(new MlicCodecOptions(), stream.Bytes, options);
            return PixelHash.Of(PictureDecoder.Decode(session, header, stream.Bytes, options));
        }
        catch (Exception error) when (error is MlicException or MiscalculationException)
        {
            // A faulty back end may derail the entropy decoder, or give it a table index that cannot be.
            return null;
        }
    }

    /// <summary>Hashes every operator's output on the host, since the back end's own checksum may be what is wrong.</summary>
    private sealed class Trace : ILaunchObserver
    {
        public List<(string Name, ulong Hash)> Launches { get; } = [];

        public void Starting() { }

        public void Finished(IKernels kernels, Operator op, in Call call, in Tensor output)
        {
            var words = new int[output.Shape.Size];
            output.Read(words);
            Launches.Add(
                (
                    $"{op.Name} ({op.GetType().Name})",
                    System.IO.Hashing.XxHash3.HashToUInt64(System.Runtime.InteropServices.MemoryMarshal.AsBytes(words.AsSpan()))
                )
            );
        }
    }
}
