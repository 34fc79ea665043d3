using System.Runtime.InteropServices;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.Models;

namespace Mlic.Native.Encoder;

/// <summary>The fastest arithmetic that costs a picture no quality to speak of.</summary>
/// <param name="Analysis">See <see cref="Session.Analyse"/>.</param>
internal readonly record struct Arithmetic(TileChoice Tiles, int Analysis)
{
    /// <summary>In decibels.</summary>
    public const double MostLoss = 0.01;

    /// <summary>The levels of a <see cref="TileChoice"/> from which large tiles are much faster, and a little faster.</summary>
    private const int Wide = 8,
        Narrow = 5;

    /// <summary>Large tiles have more weights to pack and code to compile, which a narrow model repays only from this size on.</summary>
    private const int FewestPixelsForNarrow = 2 << 20;

    public static Arithmetic For(Session session, long pixels, Step step)
    {
        Model model = session.Model;
        Arithmetic fastest = Fastest(model.Networks, pixels);
        if (step.Value < model.FinestStep || fastest == default)
            return default;
        model.BearsLargeTiles ??= model.Description.BearsLargeTiles ?? (BuiltInModels.Has(model.Id) || Loss(session) <= MostLoss);
        return model.BearsLargeTiles == true ? fastest : default;
    }

    /// <summary>Whatever it costs.</summary>
    public static Arithmetic Fastest(CodecModel model, long pixels)
    {
        // Only with large tiles are an analysis's int16 products as few as its float ones.
        bool isWide = model.Layers.Any(layer => layer.Part == Part.Analysis && TileChoice.Takes(layer.Op, Wide));
        int level =
            pixels >= FewestPixelsForNarrow ? Narrow
            : isWide ? Wide
            : 0;
        return new(new(level, level), isWide ? Wide : 0);
    }

    /// <summary>
    /// What the rounding of large tiles takes from a photo's PSNR at the model's finest step. Both ways get unrounded latents, so that
    /// chance has no part.
    /// </summary>
    public static double Loss(Session session)
    {
        Executor ops = session.Executor;
        var scope = new Scope(ops);
        MlicPicture photo = TestPhoto.Load();
        Raster part = new Raster(photo.Pixels, photo.Layout, byte.MaxValue).Part(new(64, 32, 128, 128));
        Step step = session.Model.StepAt(100),
            coded = session.Networks.CodedStep(step);
        Tensor Analysed(int level) =>
            ops.Convert(session.Networks.ToCodedUnits(ops, session.Analyse(part.View, step, default, level), step), NumberFormat.Fixed);
        float[] Synthesised(Tensor latent, int level)
        {
            Tensor picture = ops.Convert(
                session.Networks.Synthesis.Forward(TileChoice.Apply(ops, level), latent, step),
                NumberFormat.Float
            );
            var values = new float[picture.Shape.Size];
            picture.Read(MemoryMarshal.Cast<float, int>(values.AsSpan()));
            return values;
        }
        Tensor exact = Analysed(0),
            zero = ops.Subtract(exact, exact);
        float[] plain = Synthesised(exact, 0),
            fast = Synthesised(Analysed(Wide), Narrow),
            rounded = Synthesised(ops.Dequantize(ops.Quantize(exact, zero, coded), zero, coded), 0),
            original = new float[plain.Length];
        scope.End();
        for (int y = 0, length = 3 * part.Layout.Width; y < part.Layout.Height; y++)
            part.View.ReadRgb(y, 0, original.AsSpan(y * length, length));
        static double Error(float[] a, float[] b) => a.Zip(b, (x, y) => ((double)x - y) * (x - y)).Sum();
        return 10 * Math.Log10(1 + Error(plain, fast) / Error(rounded, original));
    }
}
