namespace Mlic.Native.Latent;

/// <summary>The encoder's or the decoder's side of <see cref="Bands"/>.</summary>
internal interface IBandCoder
{
    /// <summary>Codes the rows of a prediction from <paramref name="top"/> on, and returns their values.</summary>
    Tensor Code(int firstChannel, Prediction band, int top, Step step);
}

/// <summary>Codes a large prediction a few rows at a time, so that its symbols stay in cache and are never held whole.</summary>
internal static class Bands
{
    public static Tensor Code(Executor ops, IBandCoder coder, int firstChannel, Prediction prediction, Step step)
    {
        Shape shape = prediction.Means.Shape;
        int rows = (int)Math.Clamp(ops.Kernels.Granularity.BandSymbols / (shape.Size / shape.Height) & ~1, 2, shape.Height);
        if (rows == shape.Height)
            return coder.Code(firstChannel, prediction, 0, step);

        Tensor values = ops.Allocate(shape);
        for (int top = 0; top < shape.Height; top += rows)
        {
            var scope = new Scope(ops);
            int end = Math.Min(shape.Height, top + rows);
            ops.Copy(coder.Code(firstChannel, prediction.Band(top, end), top, step), values.Band(top, end));
            scope.End();
        }
        return values;
    }
}
