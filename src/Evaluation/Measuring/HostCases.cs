using Mlic.Native.Entropy;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Layers.Quantisation;
using Mlic.Native.PixelLayer;
using Mlic.Native.Verification;

namespace Mlic.Native.Evaluation.Measuring;

/// <summary>A part of the codec that runs on the host with any back end, here on one thread.</summary>
/// <param name="Count">The symbols or pixels of one launch.</param>
/// <param name="Prepare">Returns the launch, and a check of what the last one gave.</param>
internal sealed record HostCase(string Name, long Count, string Unit, Func<(Action Launch, Func<bool> IsRight)> Prepare);

/// <summary>The entropy coder, the trellis and the pixel layer, on seeded data.</summary>
internal static class HostCases
{
    private const int Symbols = 1 << 16;

    private static readonly PixelLayout Layout = new(256, 192);

    public static HostCase[] All { get; } =
    [
        new("lanes encode", Symbols, "Msym/s", () => Lanes(decodes: false)),
        new("lanes decode", Symbols, "Msym/s", () => Lanes(decodes: true)),
        new("trellis search", Symbols, "Msym/s", Search),
        new("pixel layer encode photo", Layout.PixelCount, "Mpx/s", () => Layer(TestPhoto.Load(), decodes: false)),
        new("pixel layer decode photo", Layout.PixelCount, "Mpx/s", () => Layer(TestPhoto.Load(), decodes: true)),
        new("pixel layer encode screen", Layout.PixelCount, "Mpx/s", () => Layer(ProbeScreen.Draw(Layout), decodes: false)),
        new("pixel layer decode screen", Layout.PixelCount, "Mpx/s", () => Layer(ProbeScreen.Draw(Layout), decodes: true)),
    ];

    /// <summary>Scales run from a tenth of a step to four, and most are small, as in a photo's latent.</summary>
    private static (Action, Func<bool>) Lanes(bool decodes)
    {
        var random = new Random(1);
        int[] bins = new int[Symbols],
            symbols = new int[Symbols],
            decoded = new int[Symbols];
        for (int i = 0; i < Symbols; i++)
        {
            double scale = 0.1 * Math.Pow(40, Math.Pow(random.NextDouble(), 2));
            bins[i] = ScaleBins.Index((int)(FixedPoint.One * scale));
            symbols[i] = (int)Math.Round(2 * scale * (random.NextDouble() + random.NextDouble() + random.NextDouble() - 1.5));
        }
        var encoder = new LaneEncoder();
        var decoder = new LaneDecoder();
        var alone = WorkerTeam.Join(1);
        var file = new BinaryWriter(new MemoryStream());
        void Encode()
        {
            encoder.Reset();
            encoder.Add(0, bins, symbols, hasTrellis: false);
            file.BaseStream.SetLength(0);
            LaneBytes.Write(file, Rans.GroupLanes, encoder.Finish(Rans.GroupLanes, alone));
        }
        void Decode()
        {
            decoder.Reset(file.Written(), file.Written().Length);
            decoder.Decode(bins, decoded, hasTrellis: false, alone);
        }
        return RoundTrip(Encode, Decode, decodes, () => decoded.AsSpan().SequenceEqual(symbols));
    }

    /// <summary>The path must follow the trellis, and have less error than rounding, whose mean square is a twelfth.</summary>
    private static (Action, Func<bool>) Search()
    {
        var random = new Random(1);
        float[] residuals = [.. Enumerable.Range(0, Symbols).Select(_ => 8 * random.NextSingle() - 4)];
        var halfSteps = new int[Symbols];
        bool IsRight()
        {
            Trellis state = default;
            foreach (int value in halfSteps)
            {
                if ((value & 1) != state.Parity)
                    return false;
                state = state.After(value);
            }
            return residuals.Zip(halfSteps, (residual, value) => Math.Pow(residual - value / 2.0, 2)).Average() < 1.0 / 12;
        }
        return (() => TrellisSearch.Quantise(default, residuals, halfSteps), IsRight);
    }

    private static (Action, Func<bool>) Layer(MlicPicture original, bool decodes)
    {
        var picture = new Raster(original.Pixels, Layout, byte.MaxValue);
        Raster decoded = picture.Blank(picture.Bounds.Size, Layout.Format);
        var planes = new Planes(Layout.Format, HasAlpha: false, HasColour: true);
        var header = new FileHeader
        {
            Layout = Layout,
            ModelId = 0,
            Step = Step.One,
            Metadata = new(),
        };
        var alone = new Crew(1, default);
        byte[] bytes = [];
        return RoundTrip(
            () => bytes = new LayerWriter(picture, planes, alone).Write().Bytes,
            () => new LayerReader(bytes, planes, header, header.Bounds).Read(new(decoded), null, alone, default),
            decodes,
            () => decoded.Pixels.Span.SequenceEqual(original.Pixels)
        );
    }

    private static (Action, Func<bool>) RoundTrip(Action encode, Action decode, bool timesDecoding, Func<bool> isRestored)
    {
        encode();
        bool IsRight()
        {
            decode();
            return isRestored();
        }
        return (timesDecoding ? decode : encode, IsRight);
    }
}
