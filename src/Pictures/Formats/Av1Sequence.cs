namespace Mlic.Native.Pictures.Formats;

/// <summary>What an AV1 sequence header says of its pictures: their largest size, and their colours (AV1, section 5.5).</summary>
internal sealed record Av1Sequence(long Width, long Height, bool IsGray, int Primaries, int Transfer, bool IsFullRange)
{
    public const int Unspecified = 2;

    /// <param name="units">
    /// A coded picture, which starts with the header or with a delimiter. Encoders give a very large one a level that the decoder refuses
    /// as undefined, so that is changed in place to the level that has no limits.
    /// </param>
    public static Av1Sequence Read(Memory<byte> units)
    {
        const int SequenceHeader = 1,
            LastLevel = 19;
        long position = 0;
        long Bits(long count)
        {
            if (position + count > 8L * units.Length)
                throw new InvalidDataException("it has no AV1 sequence header");
            long value = 0;
            for (long end = position + count; position < end; position++)
                value = value << 1 | (uint)(units.Span[(int)(position / 8)] >> 7 - (int)(position % 8) & 1);
            return value;
        }
        bool Flag() => Bits(1) == 1;
        long Level()
        {
            long level = Bits(5);
            for (long bit = position - 5; level > LastLevel && bit < position; bit++)
                units.Span[(int)(bit / 8)] |= (byte)(0x80 >> (int)(bit % 8));
            return level;
        }

        while (true)
        {
            (long type, bool hasExtension, bool hasSize, long size) = (Bits(5), Flag(), Flag(), 0);
            Bits(hasExtension ? 9 : 1);
            for (int shift = 0; hasSize && shift < 56; shift += 7)
                (hasSize, size) = (Flag(), size | Bits(7) << shift);
            if (type == SequenceHeader)
                break;
            position += 8 * size;
        }

        long profile = Bits(3);
        bool isReduced = (Bits(2) & 1) == 1;
        if (isReduced)
            Level();
        else
            SkipOperatingPoints(Bits, Level);
        (long widthBits, long heightBits) = (Bits(4) + 1, Bits(4) + 1);
        (long width, long height) = (Bits(widthBits) + 1, Bits(heightBits) + 1);
        Bits(!isReduced && Flag() ? 7 + 3 : 3);
        if (!isReduced)
        {
            // The tools of inter prediction, and of screen content.
            bool hasOrderHints = (Bits(5) & 1) == 1;
            Bits(hasOrderHints ? 2 : 0);
            if ((Flag() || Flag()) && !Flag())
                Bits(1);
            Bits(hasOrderHints ? 3 : 0);
        }
        Bits(3);
        Bits(Flag() && profile == 2 ? 1 : 0);
        bool isGray = profile != 1 && Flag();
        (long primaries, long transfer, long matrix) = Flag() ? (Bits(8), Bits(8), Bits(8)) : (Unspecified, Unspecified, Unspecified);
        bool isPlainRgb = !isGray && (primaries, transfer, matrix) == (1, 13, 0);
        return new(width, height, isGray, (int)primaries, (int)transfer, isPlainRgb || Flag());
    }

    private static void SkipOperatingPoints(Func<long, long> bits, Func<long> level)
    {
        long delayBits = 0;
        if (bits(1) == 1)
        {
            bits(64);
            if (bits(1) == 1)
            {
                int zeros = 0;
                while (bits(1) == 0)
                    zeros++;
                bits(zeros);
            }
            if (bits(1) == 1)
            {
                delayBits = bits(5) + 1;
                bits(32 + 5 + 5);
            }
        }
        bool hasDisplayDelays = bits(1) == 1;
        for (long points = bits(5) + 1; points > 0; points--)
        {
            bits(12);
            bits(level() > 7 ? 1 : 0);
            bits(delayBits > 0 && bits(1) == 1 ? 2 * delayBits + 1 : 0);
            bits(hasDisplayDelays && bits(1) == 1 ? 4 : 0);
        }
    }
}
