using System.Text.Json;
using Mlic.Native.WeightLoader.Checkpoints;

namespace Mlic.Native.Tests.Weights;

public class CheckpointTests
{
    [SkippableFact]
    public void Every_tensor_of_the_public_checkpoints_reads_as_it_does_in_PyTorch()
    {
        var files = JsonSerializer.Deserialize<Dictionary<string, Dictionary<string, float[]>>>(
            Runs.Torch("Weights/list_tensors.py", Places.Shared("checkpoints")).Bytes
        );
        Assert.InRange(files.Count, 100, 200);
        foreach ((string path, Dictionary<string, float[]> expected) in files)
        {
            using Stream stream = File.OpenRead(path);
            Assert.Equal(expected, Checkpoint.Read(stream).ToDictionary(pair => pair.Key, pair => pair.Value.Read(pair.Key)));
        }
    }

    [Theory]
    [InlineData("""{"a":{"dtype":"F8_E4M3","shape":[1],"data_offsets":[0,1]}}""", "F8_E4M3")]
    [InlineData("""{"a":{"dtype":"F32","shape":[65536,65536],"data_offsets":[0,4]}}""", "more than")]
    [InlineData("""{"a":{"dtype":"F32","shape":[2],"data_offsets":[0,4]}}""", "outside its storage")]
    [InlineData("""{"a":{"dtype":"F32","shape":[-1],"data_offsets":[0,4]}}""", "impossible shape")]
    [InlineData("""{"a":{"dtype":"F32","shape":[1]}}""", "malformed")]
    public void A_tensor_that_cannot_be_read_is_refused_with_the_reason(string header, string reason)
    {
        byte[] file = [.. BitConverter.GetBytes((long)header.Length), .. System.Text.Encoding.UTF8.GetBytes(header), 0, 0, 0, 0];
        Assert.Contains(reason, Assert.Throws<InvalidDataException>(() => Checkpoint.Read(new MemoryStream(file))["a"].Read("a")).Message);
    }

    [Fact]
    public void A_pickle_nested_without_end_is_refused_and_one_that_shares_without_end_is_harmless()
    {
        static object Parse(IEnumerable<byte> body) => new PickleReader(new MemoryStream([.. body, (byte)'.'])).Read();
        object deep = Parse([(byte)')', .. Enumerable.Repeat((byte)0x85, 100_000)]);
        Assert.Contains("nests deeper", Assert.Throws<InvalidDataException>(() => new TensorFinder(_ => []).Find(deep)).Message);

        // Each level is a pair of the level below: 2^60 leaves in 121 bytes.
        object wide = Parse([(byte)')', .. Enumerable.Repeat(new byte[] { (byte)'2', 0x86 }, 60).SelectMany(pair => pair)]);
        Assert.Empty(new TensorFinder(_ => []).Find(wide));
    }
}
