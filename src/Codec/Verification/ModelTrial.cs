using Mlic.Native.Decoder;
using Mlic.Native.Encoder;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Latent;
using Mlic.Native.Models;

namespace Mlic.Native.Verification;

/// <summary>Tests a device on every operator of one model, by encoding and decoding a small picture. The CPU knows the answers.</summary>
internal static class ModelTrial
{
    /// <summary>
    /// Float sums differ between devices, and one changed symbol sends a trellis down another path. On so small a picture, that moves
    /// the size and the error by a few percent.
    /// </summary>
    private const double MostWorse = 1.15;

    /// <summary>Enough for a GPU to decode them itself.</summary>
    private const int Lanes = 72;

    /// <summary>Null, or what the device gets wrong.</summary>
    public static string? Fault(IKernels device, Model model, int threads, CancellationToken cancellation)
    {
        using IKernels cpu = CpuKernels.Create(threads);
        using Session known = new(model, cpu, threads),
            tried = new(model, device, threads);
        known.Executor.Cancellation = tried.Executor.Cancellation = cancellation;
        Prepare(known, device);
        MlicPicture picture = ProbePicture.Draw(CodecModel.HyperStride, CodecModel.HyperStride);
        double Error(MlicPicture decoded) =>
            Fidelity.SquaredErrors(new(picture.Pixels, picture.Layout), new(decoded.Pixels, decoded.Layout));

        byte[] expected = Encode(known, picture);
        try
        {
            byte[] file = Encode(tried, picture);
            MlicPicture decoded = Decode(known, file);
            double growth = (double)(file.Length - Lanes * sizeof(uint)) / (expected.Length - Lanes * sizeof(uint));
            return growth is > MostWorse or < 1 / MostWorse || Error(decoded) > MostWorse * Error(Decode(known, expected))
                    ? "it encodes worse than the CPU"
                : !Decode(tried, file).Pixels.AsSpan().SequenceEqual(decoded.Pixels) ? "it decodes to other pixels than the CPU"
                : null;
        }
        catch (Exception error) when (error is MiscalculationException or MlicException { Error: MlicError.Damaged })
        {
            return "its entropy model is not the CPU's";
        }
    }

    /// <summary>Packs a model's weights, and runs each of its kernels once.</summary>
    public static void Rehearse(Session session)
    {
        Prepare(session, session.Executor.Kernels);
        Decode(session, Encode(session, ProbePicture.Draw(CodecModel.HyperStride, CodecModel.HyperStride)));
    }

    private static void Prepare(Session session, IKernels kernels)
    {
        (TileChoice tiles, int analysis) = Arithmetic.For(session, pixels: 0, session.Model.StepAt(50));
        session.Model.Prepare(kernels, tiles, analysis);
    }

    private static byte[] Encode(Session session, MlicPicture picture) =>
        PictureEncoder.Encode(
            session,
            new PixelView(picture.Pixels, picture.Layout),
            new()
            {
                Step = session.Model.StepAt(50).Value,
                Plan = RegionPlan.Even(new(picture.Layout.Width, picture.Layout.Height), Lanes),
            },
            threads: 1
        );

    private static MlicPicture Decode(Session session, byte[] file) =>
        PictureDecoder.Decode(session, PictureDecoder.Admit(new(), file, new()), file, new());
}
