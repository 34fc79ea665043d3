using System.Diagnostics;

namespace Mlic.Native.Diagnostics;

/// <summary>The time of each layer in one call. The slices' layers count together.</summary>
internal sealed class LayerProfile(CodecModel model) : ILaunchObserver
{
    private readonly Dictionary<string, Entry> launches = [];
    private readonly Stopwatch whole = Stopwatch.StartNew();
    private long started;

    /// <summary>Slowest first.</summary>
    public IReadOnlyList<Entry> Entries { get; private set; } = [];

    public static LayerProfile Of(MlicCodec codec, Action work)
    {
        var profile = new LayerProfile(codec.Model.Networks);
        codec.Engine.Observer = profile;
        work();
        profile.Stop();
        codec.Engine.Observer = null;
        return profile;
    }

    public void Starting() => started = Stopwatch.GetTimestamp();

    public void Finished(IKernels kernels, Operator op, in Call call, in Tensor output)
    {
        kernels.Synchronize();
        double seconds = Stopwatch.GetElapsedTime(started).TotalSeconds;
        string group = model.LayerOf(op)?.Group ?? op.Name;
        Entry sum = launches.GetValueOrDefault(group);
        launches[group] = new Entry(group, sum.Seconds + seconds, sum.MultiplyAdds + op.MultiplyAdds(call, output.Shape));
    }

    private void Stop()
    {
        var rest = new Entry("(entropy coding and pixels)", whole.Elapsed.TotalSeconds - launches.Values.Sum(entry => entry.Seconds), 0);
        Entries = [.. launches.Values.Append(rest).OrderByDescending(entry => entry.Seconds)];
    }

    internal readonly record struct Entry(string Layer, double Seconds, long MultiplyAdds);
}
