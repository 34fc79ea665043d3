using System.Buffers.Binary;
using System.IO.Hashing;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MessagePack;

namespace Mlic.Native.WeightLoader;

/// <summary>An open .mlicw file. Weights stay in the file until a back end packs them, so a model is in memory only once.</summary>
internal sealed class ModelFile : IDisposable
{
    public const int Version = 1;

    /// <summary>The signature, the version, two hashes and the headers' length.</summary>
    private const int PreambleBytes = 7 + 1 + 9 + 9 + 5;

    private readonly Stream stream;
    private readonly ReadOnlyMemory<byte> definition;
    private readonly long dataStart;
    private CheckedData? checkedData;

    private ModelFile(Stream stream)
    {
        this.stream = stream;
        (Id, ulong notesHash, uint headerBytes) = ReadPreamble(stream);
        if (headerBytes > ReadLimits.HeaderBytes)
            throw new InvalidDataException("the model file's header is too large");

        // Three binary fields' own headers take at most 15 more bytes.
        var headers = new byte[Math.Min(headerBytes + 15, stream.Length - PreambleBytes)];
        stream.ReadExactly(headers);
        var reader = new MessagePackReader(headers);
        ReadOnlyMemory<byte> notes = reader.ReadBytes().GetValueOrDefault().First;
        definition = reader.ReadBytes().GetValueOrDefault().First;
        if (XxHash3.HashToUInt64(notes.Span) != notesHash)
            throw Damaged();
        uint dataBytes = BinaryPrimitives.ReadUInt32BigEndian(reader.ReadRaw(5).FirstSpan[1..]);
        dataStart = PreambleBytes + reader.Consumed;
        if (stream.Length < dataStart + dataBytes)
            throw new EndOfStreamException();

        (Description, TensorEntry[] tensors) = ModelHeader.Read(definition, notes);
        var parameters = new Parameter[tensors.Length];
        long offset = dataStart;
        for (int i = 0; i < tensors.Length; offset += tensors[i++].Bytes)
            parameters[i] = new StoredParameter(this, tensors[i], offset);
        Length = offset;
        Parameters = offset == stream.Length && offset == dataStart + dataBytes ? parameters : throw Damaged();
    }

    /// <summary>A MessagePack array of eight, then the string "mlicw".</summary>
    public static ReadOnlySpan<byte> Signature => [0x98, 0xA5, (byte)'m', (byte)'l', (byte)'i', (byte)'c', (byte)'w'];

    /// <summary>The hash of all that decoding depends on. Streams name their model by it.</summary>
    public ulong Id { get; }

    public ModelDescription Description { get; }

    public IReadOnlyList<Parameter> Parameters { get; }

    public long Length { get; }

    /// <summary>Takes over a seekable stream.</summary>
    /// <param name="verify">Whether to check the weights against the id now, and again whenever they are read.</param>
    public static ModelFile Open(Stream stream, bool verify = true) =>
        Guard(stream, () =>
        {
            var file = new ModelFile(stream);
            return !verify || file.ComputeId() == file.Id ? file : throw Damaged();
        });

    /// <summary>The id that a file claims, from its first bytes alone. It closes the stream.</summary>
    public static ulong ReadId(Stream stream)
    {
        using (stream)
            return Guard(stream, () => ReadPreamble(stream).Id);
    }

    /// <summary>Refuses values that are not finite, or too large for the fixed-point bounds to hold.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void CheckValues(string name, ReadOnlySpan<float> values, float limit = Parameter.MagnitudeLimit)
    {
        // As integers, magnitudes keep their order and a NaN is above them all.
        ReadOnlySpan<int> bits = MemoryMarshal.Cast<float, int>(values);
        Vector<int> peaks = default;
        foreach (Vector<int> vector in MemoryMarshal.Cast<int, Vector<int>>(bits))
            peaks = Vector.Max(peaks, vector & new Vector<int>(int.MaxValue));
        int peak = 0;
        for (int lane = 0; lane < Vector<int>.Count; lane++)
            peak = Math.Max(peak, peaks[lane]);
        foreach (int word in bits[(bits.Length / Vector<int>.Count * Vector<int>.Count)..])
            peak = Math.Max(peak, word & int.MaxValue);

        float largest = BitConverter.Int32BitsToSingle(peak);
        if (!(largest < limit))
        {
            string what =
                float.IsNaN(largest) ? "a NaN"
                : float.IsInfinity(largest) ? "an infinity"
                : $"a value beyond {limit}";
            throw new InvalidDataException(
                $"the tensor {name} holds {what}, as after a training run that diverged; use an earlier checkpoint"
            );
        }
    }

    public void Dispose() => stream.Dispose();

    private static InvalidDataException Damaged() => new("the model file is damaged; copy or convert it again");

    private static T Guard<T>(Stream stream, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error)
        {
            stream.Dispose();
            if (error is EndOfStreamException)
                throw new InvalidDataException("the model file is cut short; copy or convert it again", error);
            // MessagePack answers a length of 2^31 or more with one of the last two.
            if (error is MessagePackSerializationException or OverflowException or ArgumentOutOfRangeException)
                throw Damaged();
            throw;
        }
    }

    private static (ulong Id, ulong NotesHash, uint HeaderBytes) ReadPreamble(Stream stream)
    {
        var preamble = new byte[PreambleBytes];
        int read = stream.ReadAtLeast(preamble, preamble.Length, throwOnEndOfStream: false);
        if (!preamble.AsSpan(0, read).StartsWith(Signature))
            throw new InvalidDataException(
                FileSniffer.Explain(preamble.AsSpan(0, read), "it is not a .mlicw model; a checkpoint must go through 'mlic convert' first")
            );

        var reader = new MessagePackReader(preamble.AsMemory(Signature.Length, read - Signature.Length));
        int version = reader.ReadInt32();
        if (version != Version)
            throw new InvalidDataException($"the model file has format version {version}, and this release reads {Version}; update mlic");
        return (reader.ReadUInt64(), reader.ReadUInt64(), reader.ReadUInt32());
    }

    private ulong ComputeId()
    {
        var hash = new XxHash3();
        hash.Append(definition.Span);
        checkedData = new CheckedData(stream, dataStart, hash);
        return hash.GetCurrentHashAsUInt64();
    }

    private void ReadAt(long offset, Span<byte> bytes)
    {
        lock (stream)
        {
            if (checkedData is not null)
            {
                checkedData.Read(offset, bytes);
                return;
            }
            stream.Position = offset;
            stream.ReadExactly(bytes);
        }
    }

    private sealed class StoredParameter(ModelFile file, TensorEntry entry, long offset) : Parameter(entry.Name, entry.Dimensions)
    {
        public override void Read(int start, Span<float> values)
        {
            // Halves are read into the upper half of the memory, and widened from the front.
            Span<byte> bytes = MemoryMarshal.AsBytes(values)[(entry.IsHalf ? 2 * values.Length : 0)..];
            file.ReadAt(offset + (long)start * entry.ElementBytes, bytes);
            if (entry.IsHalf)
                Widen(MemoryMarshal.Cast<byte, short>(bytes), values);
            CheckValues(Name, values);
        }

        /// <summary>Moving a half's bits into place and multiplying by 2^112 is exact. Infinities and NaNs become too large.</summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private static void Widen(ReadOnlySpan<short> halves, Span<float> values)
        {
            const int Mask = unchecked((int)0x8FFFE000);
            const float Rebias = 5.192296858534828e33f;
            int i = 0;
            for (; i + 2 * Vector<short>.Count <= halves.Length; i += Vector<short>.Count)
            {
                Vector.Widen(new Vector<short>(halves[i..]), out Vector<int> low, out Vector<int> high);
                (Vector.AsVectorSingle((low << 13) & new Vector<int>(Mask)) * Rebias).CopyTo(values[i..]);
                (Vector.AsVectorSingle((high << 13) & new Vector<int>(Mask)) * Rebias).CopyTo(values[(i + Vector<int>.Count)..]);
            }
            for (; i < halves.Length; i++)
                values[i] = BitConverter.Int32BitsToSingle((halves[i] << 13) & Mask) * Rebias;
        }
    }
}
