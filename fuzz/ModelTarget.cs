using System.Buffers.Binary;
using System.IO.Hashing;
using MessagePack;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Layers;
using Mlic.Native.Models;
using Mlic.Native.WeightLoader;

namespace Mlic.Native.Fuzz;

/// <summary>
/// The headers of .mlicw files. The hashes are repaired and the weights are made up to fit, so that a mutated model goes on to
/// encode and decode a picture.
/// </summary>
internal sealed class ModelTarget : FuzzTarget
{
    private const int Preamble = 31,
        NotesHashAt = 18,
        MostWeightBytes = 2 << 20;

    public override IEnumerable<byte[]> Seeds() =>
        Architectures.ByName.Where(named => named.Key.EndsWith(":tiny", StringComparison.Ordinal)).Select(named => Headers(named.Value));

    private static byte[] Headers(Design design)
    {
        var file = new MemoryStream();
        ModelDescription description = Model.Describe(design) with { Provenance = new Dictionary<string, string> { ["a"] = "b" } };
        Model.Save(file, description, design.CreateSeeded().Parameters, half: true);
        var reader = new MessagePackReader(file.ToArray().AsMemory(Preamble));
        _ = (reader.ReadBytes(), reader.ReadBytes());
        return file.ToArray()[..(Preamble + (int)reader.Consumed)];
    }

    protected override void Consume(byte[] input)
    {
        using Model model = Model.Open(new MemoryStream(Complete([.. input])), verify: false);
        using var codec = new MlicCodec(model, CpuKernels.Create(1));
        byte[] stream = codec.Encode(new byte[] { 200, 30, 90 }, new PixelLayout(1, 1), new() { Step = 1 });
        try
        {
            codec.Decode(stream);
        }
        catch (MlicException error) when (error.Error != MlicError.InvalidModel)
        {
            throw new InvalidOperationException("A model cannot decode its own stream.", error);
        }
    }

    private static byte[] Complete(byte[] headers)
    {
        try
        {
            var reader = new MessagePackReader(headers.AsMemory(Math.Min(Preamble, headers.Length)));
            (ReadOnlyMemory<byte> notes, ReadOnlyMemory<byte> definition) = (
                reader.ReadBytes().GetValueOrDefault().First,
                reader.ReadBytes().GetValueOrDefault().First
            );
            BinaryPrimitives.WriteUInt64BigEndian(headers.AsSpan(NotesHashAt), XxHash3.HashToUInt64(notes.Span));
            int bytes = (int)Math.Min(ModelHeader.Read(definition, notes).Tensors.Sum(tensor => tensor.Bytes), MostWeightBytes);

            // Every second byte keeps a half's or a float's exponent small.
            var weights = new byte[5 + bytes];
            new Random(1).NextBytes(weights);
            for (int i = 6; i < weights.Length; i += 2)
                weights[i] = (byte)(weights[i] & 0x87 | 0x30);
            weights[0] = MessagePackCode.Bin32;
            BinaryPrimitives.WriteInt32BigEndian(weights.AsSpan(1), bytes);
            return [.. headers[..(Preamble + (int)reader.Consumed)], .. weights];
        }
        catch (Exception error)
            when (error
                    is MessagePackSerializationException
                        or EndOfStreamException
                        or InvalidDataException
                        or OverflowException
                        or ArgumentOutOfRangeException
            )
        {
            return headers;
        }
    }
}
