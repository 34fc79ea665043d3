namespace Mlic.Native.Bench;

/// <summary>One of the things that a benchmark compares.</summary>
internal sealed record Side(string Name, Action Work)
{
    /// <summary>Anything else to say of it, once it has run.</summary>
    public Func<string>? Remark { get; init; }
}

/// <summary>Times some sides in turns. A ratio is the median of the rounds' own ratios, which a noisy machine disturbs least.</summary>
internal static class Turns
{
    /// <summary>Prints each side's seconds, and their ratio to the first side's. Returns the seconds by round and side.</summary>
    public static double[][] Report(string task, int rounds, Side[] sides, bool warmsUp = true)
    {
        // The pause lets the last side's threads stop spinning.
        static double Time(Side side)
        {
            Thread.Sleep(200);
            return Timing.Seconds(side.Work);
        }
        if (warmsUp)
            Array.ForEach(sides, side => side.Work());

        // The order changes, since a side pays for the one before it: in a virtual machine, memory that has lain idle is slow to get.
        var random = new Random(1);
        int[] order = [.. Enumerable.Range(0, sides.Length)];
        double[][] times = [.. Enumerable.Range(0, rounds).Select(_ => new double[sides.Length])];
        foreach (double[] round in times)
        {
            random.Shuffle(order);
            Array.ForEach(order, n => round[n] = Time(sides[n]));
        }
        foreach ((int n, Side side) in sides.Index())
        {
            double[] ratios = Array.ConvertAll(times, round => round[n] / round[0]);
            string ratio = n == 0 ? "" : $"{ratios.Median():F2}x ({ratios.Min():F2} to {ratios.Max():F2})";
            double seconds = times.Select(round => round[n]).Median();
            Console.WriteLine(
                $"{(n == 0 ? task : ""),-8}{side.Name,-24}{seconds,8:F3} s  {ratio,-24}{side.Remark?.Invoke()}".TrimEnd()
            );
        }
        return times;
    }
}
