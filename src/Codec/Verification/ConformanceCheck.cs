using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Reference;
using Mlic.Native.Latent;
using Mlic.Native.Models;

namespace Mlic.Native.Verification;

/// <summary>What one test gave on one back end.</summary>
/// <param name="Hash">That of its pixels, if it has any that every machine must give.</param>
/// <param name="Fault">Null if it passed.</param>
internal sealed record Finding(string? Hash, string? Fault);

/// <summary>Decodes conformance streams on one back end, which stays the caller's.</summary>
internal sealed class ConformanceCheck(IKernels kernels, CancellationToken cancellation = default) : IDisposable
{
    private readonly Dictionary<string, Model> models = [];

    public IKernels Kernels => kernels;

    public Model ModelOf(ConformanceStream stream) =>
        models.TryGetValue(stream.Model, out Model? model) ? model : models[stream.Model] = ConformanceSet.OpenModel(stream.Model);

    /// <summary>Null if the stream gives its pixels. If not, which operator first differs from the scalar reference.</summary>
    public string? Fault(ConformanceStream stream) => Try(stream).Fault;

    public Finding Try(ConformanceStream stream) => Try(ModelOf(stream), stream.Decode, stream.Hash);

    /// <param name="expected">The hash of the picture that <paramref name="decode"/> must give.</param>
    public Finding Try(Model model, Func<Session, MlicPicture> decode, string expected)
    {
        string? Decode(IKernels on, Trace? trace)
        {
            using var session = new Session(model, on);
            (session.Executor.Observer, session.Executor.Cancellation) = (trace, cancellation);
            try
            {
                return decode(session).ComputeHash();
            }
            catch (Exception error) when (error is MlicException or MiscalculationException)
            {
                // A faulty back end may derail the entropy decoder, or give it a table index that cannot be.
                return null;
            }
        }

        try
        {
            string? hash = Decode(kernels, null);
            if (hash == expected)
                return new(hash, null);
            Trace right = new(),
                actual = new();
            string? referenceHash = Decode(new ReferenceKernels(), right);
            Decode(kernels, actual);
            return new(
                hash,
                right.Launches.Zip(actual.Launches).FirstOrDefault(pair => pair.First != pair.Second).First.Name is { } name
                        ? $"the first operator that differs is {name}"
                    : referenceHash == expected ? "the result changes from run to run"
                    : "the scalar reference gives the wrong pixels too, so the fault is outside the kernels"
            );
        }
        catch (DeviceException error)
        {
            return new(null, error.Message);
        }
    }

    public void Dispose()
    {
        foreach (Model model in models.Values)
            model.Dispose();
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
