using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;

namespace Mlic.Native.Tests.Kernels;

public class BlockTests
{
    /// <summary>A float cannot tell these energies apart, yet the shift changes between them.</summary>
    [Theory]
    [InlineData(19)]
    [InlineData(64)]
    [InlineData(65536)]
    public void An_energy_within_one_of_a_power_of_four_gets_its_exact_shift_in_every_width(int length)
    {
        var random = new Random(length);
        int[][] vectors =
        [
            .. Enumerable.Range(9, 14).SelectMany(power => Enumerable.Range(-1, 3), (power, off) => WithEnergy((1L << 2 * power) + off)),
        ];
        int[] expected = [.. vectors.Select(vector => FixedPoint.BlockShift(vector.Sum(FixedPoint.Energy)))];
        Assert.All(expected.Chunk(3), shifts => Assert.Equal([shifts[1] - 1, shifts[1], shifts[1]], shifts));
        Assert.Equal(expected, Shifts<Lanes128>(vectors));
        Assert.Equal(expected, Shifts<Lanes256>(vectors));
        Assert.Equal(expected, Shifts<Lanes512>(vectors));

        // Random values take up to half of it, and the last twelve make up the rest.
        int[] WithEnergy(long energy)
        {
            var vector = new int[length];
            for (int i = 0, most = (int)Math.Sqrt(energy / 2.0 / length); i < length; energy -= FixedPoint.Energy(vector[i++]))
                vector[i] = (i < length - 12 ? random.Next(-most, most + 1) : (int)Math.Sqrt(energy)) << FixedPoint.EnergyShift;
            return vector;
        }
    }

    /// <summary>Each is packed among zeros, so that no other vector's doubt can help it.</summary>
    private static unsafe int[] Shifts<T>(int[][] vectors)
        where T : unmanaged, ILanes<T> =>
        [
            .. vectors.Select((vector, n) =>
            {
                (int pitch, int place) = (Blocks<T>.Pitch(vector.Length), n % 17);
                using HostStorage values = HostStorage.CopyOf(new int[17 * pitch]), packed = new(17 * pitch), shifts = new(32);
                values.Write(place * pitch, vector);
                Blocks<T>.Pack(values.Words, vector.Length, 17, packed.Words, pitch, shifts.Words);
                return shifts.Words[place];
            }),
        ];
}
