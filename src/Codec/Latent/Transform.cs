using System.Drawing;

namespace Mlic.Native.Latent;

/// <summary>
/// Runs a network over a map in strips, whose memory follows the map's width. So a very wide and low map is first cut into windows side by
/// side, and its memory follows its area like any other's. The bits are those of a whole pass.
/// </summary>
/// <param name="pixelsPerPosition">The side of the square of pixels that a position of the input stands for.</param>
internal sealed class Transform(Executor executor, Shape input, int pixelsPerPosition, Func<StripPlan, Tensor> network)
{
    /// <summary>Windows start at multiples of this many pixels, where every layer's Winograd tiles start too.</summary>
    private const int Alignment = 256;

    /// <summary>A column of the strips takes about as much memory as this many pixels of a picture that is held whole.</summary>
    private const int PixelsPerColumn = 1024;

    /// <summary>The strips of such a picture make room for what follows them. Fresh memory costs it little of its time.</summary>
    private const int LargePixels = 12 << 20;

    private readonly Granularity granularity = executor.Kernels.Granularity;

    /// <summary>Collects the output in one tensor.</summary>
    public Tensor Run<TSource>(TSource source)
        where TSource : IRowSource, allows ref struct
    {
        (StripPlan plan, Tensor planned) = Record(input);
        Tensor whole = executor.Allocate(planned.Shape);
        Run(plan, planned, planned.Height, source, new WholeTensor(executor, whole));
        return whole;
    }

    /// <summary>Gives the first rows of the output to a sink.</summary>
    public void Run<TSource, TSink>(int rows, TSource source, TSink sink)
        where TSource : IRowSource, allows ref struct
        where TSink : IRowSink, allows ref struct
    {
        (StripPlan plan, Tensor planned) = Record(input);
        Run(plan, planned, rows, source, sink);
    }

    private void Run<TSource, TSink>(StripPlan plan, Tensor planned, int rows, TSource source, TSink sink)
        where TSource : IRowSource, allows ref struct
        where TSink : IRowSink, allows ref struct
    {
        if (
            input.Width * pixelsPerPosition <= 2 * granularity.WindowPixels
            || input.Height * pixelsPerPosition >= PixelsPerColumn
            || plan.Reach(planned, 0, 1) is null
        )
        {
            plan.Run(executor, planned, rows, source, sink);
            if (!granularity.RunsAhead && (long)input.Positions * pixelsPerPosition * pixelsPerPosition >= LargePixels)
                executor.Pool.Trim(0);
            return;
        }

        var scope = new Scope(executor);
        Tensor whole = executor.Allocate(input),
            output = executor.Allocate(planned.Shape with { Height = rows });
        for (int top = 0; top < input.Height; top++)
            source.Fill(whole.Rows(top, top + 1));
        int ToOutput(int column) => (int)((long)column * planned.Width / input.Width);
        for (int left = 0, step = granularity.WindowPixels / pixelsPerPosition; left < input.Width; left += step)
        {
            (int from, int to, int unit) = (ToOutput(left), ToOutput(Math.Min(input.Width, left + step)), Alignment / pixelsPerPosition);
            (int first, int end) = plan.Reach(planned, from, to)!.Value;
            (first, end) = (Math.Max(0, first) / unit * unit, Math.Min(input.Width, (end + unit - 1) / unit * unit));
            RunWindow(
                whole,
                first,
                end,
                new(from - ToOutput(first), 0, to - from, rows),
                Window.Crop(output, new(from, 0, to - from, rows))
            );
        }
        for (int top = 0; top < rows; top++)
            sink.Accept(output.Rows(top, top + 1));
        scope.End();
    }

    /// <summary>Runs the network on some columns of the input, and keeps a rectangle of what it gives.</summary>
    private void RunWindow(Tensor whole, int first, int end, Rectangle kept, Tensor destination)
    {
        var scope = new Scope(executor);
        (StripPlan plan, Tensor planned) = Record(input with { Width = end - first });
        Tensor part = executor.Allocate(plan.Input.Shape),
            result = executor.Allocate(planned.Shape);
        executor.Copy(Window.Crop(whole, new(first, 0, part.Width, part.Height)), Window.Crop(part, new(0, 0, part.Width, part.Height)));
        plan.Run(executor, planned, kept.Height, new WholeTensor(executor, part), new WholeTensor(executor, result));
        executor.Copy(Window.Crop(result, kept), destination);
        scope.End();
    }

    private (StripPlan Plan, Tensor Planned) Record(Shape shape)
    {
        var plan = new StripPlan(shape, granularity.StripPositions);
        return (plan, network(plan));
    }
}
