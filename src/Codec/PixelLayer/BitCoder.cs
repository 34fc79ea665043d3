using System.Runtime.CompilerServices;
using Mlic.Native.Entropy;

namespace Mlic.Native.PixelLayer;

/// <summary>Either end of the range coder, so that one model serves for encoding and decoding.</summary>
internal readonly struct BitCoder(RangeEncoder? encoder, RangeDecoder? decoder)
{
    /// <summary>An encoder writes the bit that it is given. A decoder ignores that, and returns the one that it reads.</summary>
    /// <param name="probability">Of a 1, in 16 bits.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Code(int probability, bool bit)
    {
        if (encoder is null)
            return decoder!.DecodeBit(probability);
        encoder.EncodeBit(bit, probability);
        return Hashing.Bit(bit);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Code(ref Counter counter, bool bit)
    {
        int coded = Code(counter.Probability, bit);
        counter.Learn(coded);
        return coded == 1;
    }
}
