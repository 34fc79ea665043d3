using static System.Buffers.Binary.BinaryPrimitives;

namespace Mlic.Native.WeightLoader.Checkpoints;

/// <summary>A tensor's element type, under its PyTorch name. One that cannot be read has no size.</summary>
internal sealed record ElementType(string Name, int Bytes = 0, Func<ReadOnlySpan<byte>, float>? Decode = null)
{
    private static readonly (string Storage, string Safetensors, ElementType Type)[] Known =
    [
        ("DoubleStorage", "F64", new("float64", 8, b => (float)ReadDoubleLittleEndian(b)) { IsFloat = true }),
        ("FloatStorage", "F32", new("float32", 4, ReadSingleLittleEndian) { IsFloat = true }),
        ("HalfStorage", "F16", new("float16", 2, b => (float)ReadHalfLittleEndian(b)) { IsFloat = true }),
        (
            "BFloat16Storage",
            "BF16",
            new("bfloat16", 2, b => BitConverter.Int32BitsToSingle(ReadUInt16LittleEndian(b) << 16)) { IsFloat = true }
        ),
        ("LongStorage", "I64", new("int64", 8, b => ReadInt64LittleEndian(b))),
        ("IntStorage", "I32", new("int32", 4, b => ReadInt32LittleEndian(b))),
        ("ShortStorage", "I16", new("int16", 2, b => ReadInt16LittleEndian(b))),
        ("CharStorage", "I8", new("int8", 1, b => (sbyte)b[0])),
        ("ByteStorage", "U8", new("uint8", 1, b => b[0])),
        ("BoolStorage", "BOOL", new("bool", 1, b => b[0] == 0 ? 0 : 1)),
        ("", "U16", new("uint16", 2, b => ReadUInt16LittleEndian(b))),
        ("", "U32", new("uint32", 4, b => ReadUInt32LittleEndian(b))),
    ];

    public bool IsFloat { get; private init; }

    /// <summary>The type with this PyTorch, storage class or safetensors name.</summary>
    public static ElementType Named(string name) =>
        Array.Find(Known, known => name == known.Storage || name == known.Safetensors || name == known.Type.Name).Type
        ?? new ElementType(name);
}

/// <summary>A strided view of bytes in a checkpoint.</summary>
/// <param name="Strides">In elements, as is <paramref name="Offset"/>.</param>
internal sealed record CheckpointTensor(ElementType Type, long[] Dimensions, long[] Strides, long Offset, Func<byte[]> ReadStorage)
{
    public static long[] DenseStrides(long[] dimensions)
    {
        var strides = new long[dimensions.Length];
        for (long i = dimensions.Length - 1, stride = 1; i >= 0; stride *= dimensions[i--])
            strides[i] = stride;
        return strides;
    }

    /// <summary>The values in row-major order.</summary>
    public float[] Read(string name)
    {
        if (Type.Decode is not { } decode)
            throw new InvalidDataException($"the tensor {name} has the type {Type.Name}, which cannot be read; save it as float32");
        int count = ReadLimits.Count(name, Dimensions);
        if (count == 0)
            return [];

        byte[] storage = ReadStorage();
        long available = storage.Length / Type.Bytes;
        bool inside =
            Strides.Length == Dimensions.Length
            && Offset >= 0
            && Strides.All(stride => stride >= 0)
            && Offset + Dimensions.Zip(Strides, (length, stride) => (length - 1) * (double)stride).Sum() < available;
        if (!inside)
            throw new InvalidDataException($"the tensor {name} reaches outside its storage; the file is damaged");
        // Strides of zero repeat values, which would let a tiny file ask for a great deal of memory.
        if (count > Math.Max(available, 1 << 16))
            throw new InvalidDataException($"the tensor {name} is far larger than its storage; save it with .contiguous()");

        var values = new float[count];
        Span<long> index = stackalloc long[Dimensions.Length];
        long element = Offset;
        for (int n = 0; n < count; n++)
        {
            values[n] = decode(storage.AsSpan((int)element * Type.Bytes, Type.Bytes));
            for (int axis = index.Length - 1; axis >= 0; axis--)
            {
                element += Strides[axis];
                if (++index[axis] < Dimensions[axis])
                    break;
                element -= Strides[axis] * Dimensions[axis];
                index[axis] = 0;
            }
        }
        return values;
    }
}
