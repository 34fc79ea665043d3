using System.Runtime.CompilerServices;

namespace Mlic.Native.Entropy;

/// <summary>Frequencies out of 2^24 for the symbols 0, -1, 1, -2, 2, ..., and last for an escape that stands for all the others.</summary>
internal sealed class FrequencyTable
{
    public const int Bits = 24;
    public const int Total = 1 << Bits;

    public FrequencyTable(ReadOnlySpan<int> frequencies)
    {
        Cumulative = new int[frequencies.Length + 1];
        for (int i = 0; i < frequencies.Length; i++)
            Cumulative[i + 1] =
                frequencies[i] > 0 && frequencies[i] <= Total - Cumulative[i] ? Cumulative[i] + frequencies[i] : throw Invalid();
        Escape = frequencies.Length >= 2 && Cumulative[^1] == Total ? frequencies.Length - 1 : throw Invalid();
    }

    public int[] Cumulative { get; }

    /// <summary>The escape's slot.</summary>
    public int Escape { get; }

    public static uint Zigzag(int value) => (uint)((value << 1) ^ (value >> 31));

    public static int Unzigzag(uint slot) => (int)(slot >> 1) ^ -(int)(slot & 1);

    /// <summary>Rounds the masses of the symbols within a radius down to frequencies, and gives what is left to the likeliest.</summary>
    /// <param name="outside">The mass beyond the radius.</param>
    public static int[] Quantize(int radius, Func<int, double> mass, double outside)
    {
        var frequencies = new int[2 * radius + 2];
        (int likeliest, int left) = (0, Total);
        for (int slot = 0; slot < frequencies.Length; slot++)
        {
            frequencies[slot] = Math.Max(1, (int)((slot < frequencies.Length - 1 ? mass(Unzigzag((uint)slot)) : outside) * Total));
            likeliest = frequencies[slot] > frequencies[likeliest] ? slot : likeliest;
            left -= frequencies[slot];
        }
        frequencies[likeliest] += left;
        return frequencies;
    }

    /// <summary>The slot whose interval holds <paramref name="target"/>; past the total, the last.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Find(ulong target)
    {
        int[] cumulative = Cumulative;
        int slot = 0,
            value = (int)Math.Min(target, Total - 1);
        for (int count = Escape + 1; count > 1; count -= count >> 1)
            slot += (count >> 1) & ((cumulative[slot + (count >> 1)] - value - 1) >> 31);
        return slot;
    }

    /// <summary>What a symbol costs.</summary>
    public double Cost(int value)
    {
        uint slot = Math.Min(Zigzag(value), (uint)Escape);
        return Cost(value, Cumulative[slot + 1] - Cumulative[slot], Escape);
    }

    /// <summary>What a symbol costs in a slot of some frequency, with the raw bits that follow an escape.</summary>
    public static double Cost(int value, int frequency, int escape) =>
        Bits - Math.Log2(frequency) + (Zigzag(value) >= escape ? 2 * Math.Floor(Math.Log2(Zigzag(value) - escape + 1.0)) + 1 : 0);

    private static InvalidDataException Invalid() => new("the model's frequency tables are malformed");
}
