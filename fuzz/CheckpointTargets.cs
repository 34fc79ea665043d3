using System.IO.Compression;
using System.Text;
using Mlic.Native.WeightLoader.Checkpoints;
using Mlic.Native.WeightLoader.Import;

namespace Mlic.Native.Fuzz;

/// <summary>Reads every tensor of a checkpoint, and imports it if it has the landmark of an MLIC++.</summary>
internal abstract class CheckpointTarget : FuzzTarget
{
    protected static void ReadAll(byte[] file)
    {
        IReadOnlyDictionary<string, CheckpointTensor> tensors = Checkpoint.Read(new MemoryStream(file));
        foreach ((string name, CheckpointTensor tensor) in tensors.Take(32))
            tensor.Read(name);
        if (tensors.ContainsKey("local_context.0.qkv_proj.weight"))
            MlicPlusPlusKeys.Import(tensors);
    }

    protected override bool IsRefusal(Exception error) => error is InvalidDataException;
}

/// <summary>A legacy PyTorch file as it is; anything else as the pickle of a well-formed zip, which repairs the zip's checksums.</summary>
internal sealed class PickleTarget : CheckpointTarget
{
    private const string Storage = "(X\a\0\0\0storagectorch\nFloatStorage\nX\u0001\0\0\00X\u0003\0\0\0cpuK\u0006tQ";
    private const string Tensor =
        $"ctorch._utils\n_rebuild_tensor_v2\nq\u0001({Storage}K\0K\u0002K\u0003\u0086K\u0003K\u0001\u0086\u0089)tRq\u0002";
    private const string Plain =
        $"\u0080\u0002ccollections\nOrderedDict\n)R(X\u0001\0\0\0a{Tensor}X\u0001\0\0\0b](h\u0002G?\0\0\0\0\0\0\0Neu}}b.";
    private const string Framed =
        $"\u0080\u0004\u0095\0\0\0\0\0\0\0\0}}\u0094\u008c\u0001w\u008c\u0001m\u008c\u0012_rebuild_parameter\u0093{Tensor}\u0088)\u0087Rs.";

    public override IEnumerable<byte[]> Seeds() =>
        [
            Encoding.Latin1.GetBytes(Plain),
            Encoding.Latin1.GetBytes(Framed),
            [
                .. Encoding.Latin1.GetBytes(
                    $"\u0080\u0002\u008a\nlü\u009cFù j¨P\u0019.Mé\u0003.}}.{Plain}]X\u0001\0\0\00a.\u0006\0\0\0\0\0\0\0"
                ),
                .. new byte[24],
            ],
        ];

    protected override void Consume(byte[] input)
    {
        var file = new MemoryStream();
        using (var zip = new ZipArchive(file, ZipArchiveMode.Create))
        {
            foreach ((string name, byte[] content) in new[] { ("archive/data.pkl", input), ("archive/data/0", new byte[24]) })
            {
                using Stream entry = zip.CreateEntry(name, CompressionLevel.NoCompression).Open();
                entry.Write(content);
            }
        }
        ReadAll(TorchFile.IsLegacy(input.AsSpan(0, Math.Min(32, input.Length))) ? input : file.ToArray());
    }
}

/// <summary>The JSON of a safetensors file, with its length repaired; or, if it is no JSON object, the whole file.</summary>
internal sealed class SafetensorsTarget : CheckpointTarget
{
    public override IEnumerable<byte[]> Seeds() =>
        [
            """{"__metadata__":{"k":"v"},"a":{"dtype":"F32","shape":[2,3],"data_offsets":[0,24]},"b":{"dtype":"BF16","shape":[],"data_offsets":[24,26]}}"""u8.ToArray(),
            """{"local_context.0.qkv_proj.weight":{"dtype":"I8","shape":[4],"data_offsets":[0,4]},"g_s.synthesis_transform.0.conv1.weight":{"dtype":"F16","shape":[2,1,3,3],"data_offsets":[4,40]}}"""u8.ToArray(),
        ];

    protected override void Consume(byte[] input) =>
        ReadAll(input is [(byte)'{', ..] ? [.. BitConverter.GetBytes((long)input.Length), .. input, .. new byte[64]] : input);
}
