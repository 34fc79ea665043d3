using System.Runtime.InteropServices;
using Google.Protobuf;

namespace Mlic.Native.Bench.Frameworks;

/// <summary>An ONNX model of opset 17, written field by field as onnx.proto numbers them.</summary>
internal sealed class OnnxGraph
{
    private const int FloatType = 1,
        LongType = 7;

    private readonly List<(int Field, object Value)> graph = [(2, "mlic")];
    private int names;

    public string Input(string name, params long[] shape)
    {
        byte[] dimensions = Message([.. shape.Select(length => (1, (object)Message((1, length))))]);
        graph.Add((11, Message((1, name), (2, Message((1, Message((1, (long)FloatType), (2, dimensions))))))));
        return name;
    }

    public void Output(string name) => graph.Add((12, Message((1, name), (2, Message((1, Message((1, (long)FloatType))))))));

    public string Constant(float[] values, params long[] shape) => Initializer(FloatType, MemoryMarshal.AsBytes(values.AsSpan()), shape);

    public string Scalar(float value) => Constant([value]);

    public string Longs(long[] values, params long[] shape) =>
        Initializer(LongType, MemoryMarshal.AsBytes(values.AsSpan()), shape.Length == 0 ? [values.Length] : shape);

    /// <param name="attributes">Each value is an int, a float or an array of longs.</param>
    public string Node(string type, string[] inputs, params (string Name, object Value)[] attributes)
    {
        string output = $"v{names++}";
        IEnumerable<byte[]> encoded = attributes.Select(attribute =>
            attribute.Value switch
            {
                int value => Message((1, attribute.Name), (3, (long)value), (20, 2L)),
                float value => Message((1, attribute.Name), (2, value), (20, 1L)),
                _ => Message([(1, attribute.Name), .. ((long[])attribute.Value).Select(value => (8, (object)value)), (20, 7L)]),
            }
        );
        graph.Add(
            (
                1,
                Message([
                    .. inputs.Select(input => (1, (object)input)),
                    (2, output),
                    (4, type),
                    .. encoded.Select(bytes => (5, (object)bytes)),
                ])
            )
        );
        return output;
    }

    public string Reshape(string x, params long[] shape) => Node("Reshape", [x, Longs(shape)]);

    public string Transpose(string x, params long[] order) => Node("Transpose", [x], ("perm", order));

    public string Slice(string x, long axis, long first, long count) =>
        Node("Slice", [x, Longs([first]), Longs([first + count]), Longs([axis])]);

    public void Save(string path) => File.WriteAllBytes(path, Message((1, 8L), (8, Message((2, 17L))), (7, Message([.. graph]))));

    private static byte[] Message(params (int Field, object Value)[] fields)
    {
        var bytes = new MemoryStream();
        using (var output = new CodedOutputStream(bytes, leaveOpen: true))
        {
            foreach ((int field, object value) in fields)
            {
                output.WriteTag(
                    field,
                    value switch
                    {
                        long => WireFormat.WireType.Varint,
                        float => WireFormat.WireType.Fixed32,
                        _ => WireFormat.WireType.LengthDelimited,
                    }
                );
                if (value is long whole)
                    output.WriteInt64(whole);
                else if (value is float real)
                    output.WriteFloat(real);
                else
                    output.WriteBytes(
                        value is string text ? ByteString.CopyFromUtf8(text) : UnsafeByteOperations.UnsafeWrap((byte[])value)
                    );
            }
        }
        return bytes.ToArray();
    }

    private string Initializer(long type, ReadOnlySpan<byte> data, long[] shape)
    {
        string name = $"c{names++}";
        graph.Add((5, Message([.. shape.Select(length => (1, (object)length)), (2, type), (8, name), (9, data.ToArray())])));
        return name;
    }
}
