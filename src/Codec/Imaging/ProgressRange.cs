namespace Mlic.Native.Imaging;

/// <summary>The part of a call's progress, from 0 to 1, that one stage covers. <c>default</c> reports nothing.</summary>
internal readonly struct ProgressRange(IProgress<double>? listener, double start = 0, double end = 1)
{
    public ProgressRange Part(double from, double to) => new(listener, start + from * (end - start), start + to * (end - start));

    public void Report(int done, int total) => listener?.Report(done >= total ? end : start + (end - start) * done / total);
}
