using System.Diagnostics;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Execution;

/// <summary>Adds up the time of each layer, from its creation until <see cref="Stop"/>. The slices' layers count together.</summary>
internal sealed class LayerProfile : ILaunchObserver
{
    private readonly Dictionary<string, Entry> launches = [];
    private readonly Stopwatch whole = Stopwatch.StartNew();
    private long started;

    /// <summary>Slowest first.</summary>
    public IReadOnlyList<Entry> Entries { get; private set; } = [];

    public void Starting() => started = Stopwatch.GetTimestamp();

    public void Finished(IKernels kernels, Operator op, in Call call, in Tensor output)
    {
        kernels.Synchronize();
        double seconds = Stopwatch.GetElapsedTime(started).TotalSeconds;
        Entry sum = launches.GetValueOrDefault(op.Name);
        launches[op.Name] = new Entry(op.Name, sum.Seconds + seconds, sum.MultiplyAdds + op.MultiplyAdds(call, output.Shape));
    }

    public void Stop()
    {
        var rest = new Entry("(entropy coding and pixels)", whole.Elapsed.TotalSeconds - launches.Values.Sum(entry => entry.Seconds), 0);
        Entries =
        [
            .. launches
                .Values.GroupBy(entry => entry.Layer.Split('.', 3) is ["slice", _, string inner] ? $"slice.*.{inner}" : entry.Layer)
                .Select(group => new Entry(group.Key, group.Sum(entry => entry.Seconds), group.Sum(entry => entry.MultiplyAdds)))
                .Append(rest)
                .OrderByDescending(entry => entry.Seconds),
        ];
    }

    internal readonly record struct Entry(string Layer, double Seconds, long MultiplyAdds);
}
