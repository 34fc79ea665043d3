using Mlic.Native.Verification;

namespace Mlic.Native.Bench;

/// <summary>
/// Time per pixel at several sizes. The smallest is timed again around each, so that a drift in the machine's speed cancels.
/// </summary>
internal static class Scaling
{
    public static int Run(Design design, int threads, int[] sides)
    {
        using var model = new SeededModel(design);
        using MlicCodec codec = model.Load(threads);
        (double Encode, double Decode) PerMegapixel(int side, int runs)
        {
            MlicPicture picture = ProbePicture.Draw(side, side);
            byte[] stream = [];
            double encode = Enumerable
                .Range(0, runs)
                .Select(_ => Timing.Seconds(() => stream = codec.Encode(picture.Pixels, picture.Layout, new() { Step = 1 })))
                .Median();
            double decode = Enumerable.Range(0, runs).Select(_ => Timing.Seconds(() => codec.Decode(stream))).Median();
            return (encode * 1e6 / side / side, decode * 1e6 / side / side);
        }

        Array.Sort(sides);
        Console.WriteLine($"{"side",6} {"encode, s/Mpx",14} {"decode, s/Mpx",14} {$"both, against {sides[0]}",20}");
        foreach (int side in sides)
        {
            (double Encode, double Decode) before = PerMegapixel(sides[0], 3),
                now = PerMegapixel(side, side == sides[0] ? 3 : 1),
                after = PerMegapixel(sides[0], 3);
            double growth = 2 * (now.Encode + now.Decode) / (before.Encode + before.Decode + after.Encode + after.Decode);
            Console.WriteLine($"{side,6} {now.Encode,14:F3} {now.Decode,14:F3} {growth,19:F2}x");
        }
        return 0;
    }
}
