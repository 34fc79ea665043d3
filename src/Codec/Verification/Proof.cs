using System.Drawing;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Latent;
using Mlic.Native.Legacy;
using Mlic.Native.Models;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Verification;

/// <summary>One test that every back end must pass.</summary>
internal sealed record Proof(string Name, Func<ConformanceCheck, Finding> Run)
{
    /// <summary>Large enough for every context to reach over several windows, and odd, so that there is padding.</summary>
    private static readonly PixelLayout Sampled = new(181, 125);

    /// <summary>More than its symbols can take.</summary>
    private const int NoiseBytes = 1 << 19;

    public static Proof[] OfConformanceSet() =>
        [.. ConformanceSet.Load().Select(stream => new Proof(stream.Name, check => check.Try(stream)))];

    /// <summary>
    /// An encoder's floats differ between machines, so two of them cannot make the same file of a model. But any bytes decode to symbols
    /// that follow the model's own predictions, so they can decode the same noise. Then each back end also encodes a picture.
    /// </summary>
    public static Proof[] Of(Model model, int threads, CancellationToken cancellation)
    {
        byte[] noise = new byte[NoiseBytes];
        ulong state = 1;
        foreach (ref byte each in noise.AsSpan())
            each = (byte)((state = Hashing.Join(state, 1)) >> 40);

        using IKernels cpu = CpuKernels.Create(threads);
        using var known = new Session(model, cpu, threads) { Executor = { Cancellation = cancellation } };
        Proof AtStep(double step, TileChoice tiles = default)
        {
            MlicPicture Decode(Session session) => Sample(session, noise, Step.Nearest(step), tiles);
            string expected = Decode(known).ComputeHash();
            return new(FormattableString.Invariant($"decoding at step {step}"), check => check.Try(model, Decode, expected));
        }
        Finding Encode(ConformanceCheck check)
        {
            try
            {
                return new(null, ModelTrial.Fault(check.Kernels, model, threads, cancellation));
            }
            catch (DeviceException error)
            {
                return new(null, error.Message);
            }
        }
        return [AtStep(0.25), AtStep(1, TileChoice.All), AtStep(4), new("encoding", Encode)];
    }

    private static MlicPicture Sample(Session session, byte[] noise, Step step, TileChoice tiles)
    {
        Tensor latent = new SerialReader(session, step, tiles, 0)
            .Walk(noise, noise.Length, Limits.Padded(new Size(Sampled.Width, Sampled.Height)), session.Model.Slices)
            .Latent;
        var picture = new MlicPicture(Limits.Allocate(Sampled), Sampled, new());
        new Synthesis(session, step, tiles).Run(latent, new Raster(picture.Pixels, Sampled, byte.MaxValue));
        return picture;
    }
}
