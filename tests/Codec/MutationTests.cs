using Mlic.Native.Fuzz;

namespace Mlic.Native.Tests.Codec;

public class MutationTests
{
    [Theory]
    [InlineData("stream", 1500, "does not decode to the latent")]
    [InlineData("gated-stream", 1500, "does not decode to the latent")]
    [InlineData("model", 1500, "wrong shape")]
    [InlineData("picture", 3000, "its header is impossible")]
    [InlineData("pickle", 10000, "outside its storage")]
    [InlineData("safetensors", 5000, "outside its storage")]
    public void A_parser_accepts_or_refuses_every_mutation_and_some_get_deep(string name, int rounds, string deepRefusal)
    {
        FuzzTarget target = FuzzTarget.All[name]();
        byte[][] seeds = [.. target.Seeds()];
        Assert.Null(target.Run(seeds[0]));
        var random = new Random(8);
        string[] outcomes =
        [
            .. Enumerable.Range(0, rounds).Select(round => target.Run(Mutate(seeds[round % seeds.Length], random)) ?? "accepted"),
        ];
        Assert.Contains("accepted", outcomes);
        Assert.Contains(outcomes, outcome => outcome.Contains(deepRefusal));
    }

    private static byte[] Mutate(byte[] seed, Random random)
    {
        List<byte> bytes = [.. seed];
        for (int edits = random.Next(1, 4); edits > 0 && bytes.Count > 1; edits--)
        {
            // Half of the edits fall near the start, where the headers are.
            int at = random.Next(random.Next(2) == 0 ? bytes.Count : Math.Min(bytes.Count, 48)),
                length = random.Next(1, Math.Min(16, bytes.Count - at) + 1);
            switch (random.Next(8))
            {
                case 0:
                    bytes.RemoveRange(at, length);
                    break;
                case 1:
                    bytes.InsertRange(random.Next(bytes.Count), bytes.GetRange(at, length));
                    break;
                case 2:
                    bytes[at] = random.GetItems<byte>([0, 1, 0x7F, 0x80, 0xFF], 1)[0];
                    break;
                case 3 or 4:
                    bytes[at] += (byte)random.Next(-2, 3);
                    break;
                default:
                    bytes[at] ^= (byte)(1 << random.Next(8));
                    break;
            }
        }
        return [.. bytes];
    }
}
