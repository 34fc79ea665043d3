using System.Buffers.Binary;
using System.Globalization;
using System.Numerics;
using System.Text;

namespace Mlic.Native.WeightLoader.Checkpoints;

/// <summary>A name that a pickle imports. It is never resolved.</summary>
internal sealed record PickleGlobal(string Module, string Name);

/// <summary>A reference to data outside the pickle.</summary>
internal sealed class PicklePersistentId(object? id)
{
    public object? Id { get; } = id;
}

/// <summary>A dict, list or set, or a call that a pickle asks for and that is only written down.</summary>
internal sealed class PickleObject(PickleGlobal? callee = null, object?[]? arguments = null)
{
    public PickleGlobal? Callee { get; } = callee;

    public object?[] Arguments { get; } = arguments ?? [];

    public List<object?> Items { get; } = [];

    public List<(object? Key, object? Value)> Entries { get; } = [];

    public object? State { get; set; }
}

/// <summary>
/// Parses a pickle of protocol 1 to 5 into inert data. Tuples are arrays, integers are longs, and nothing is imported or
/// called. It has no recursion, and its memory is bounded by the bytes it reads.
/// </summary>
internal sealed class PickleReader(Stream stream)
{
    private const int MaxInstructions = 4 << 20;

    private readonly List<object?> stack = [];
    private readonly Stack<int> marks = [];
    private readonly Dictionary<long, object?> memo = [];

    /// <summary>Every persistent id read, in order.</summary>
    public List<PicklePersistentId> PersistentIds { get; } = [];

    /// <summary>Reads one pickle, and leaves the stream just past it.</summary>
    public object? Read()
    {
        for (int done = 0; done < MaxInstructions; done++)
        {
            var code = (Opcode)stream.ReadByte();
            if (code == Opcode.Stop)
                return Pop();
            if (code < 0)
                throw new EndOfStreamException();
            if (!ReadValue(code) && !ReadContainer(code) && !ReadControl(code))
                throw Malformed($"it has the unknown instruction 0x{(int)code:x2}");
        }
        throw Malformed("it is too long");
    }

    private bool ReadValue(Opcode code)
    {
        object? value;
        switch (code)
        {
            case Opcode.None:
                value = null;
                break;
            case Opcode.NewTrue:
                value = true;
                break;
            case Opcode.NewFalse:
                value = false;
                break;
            case Opcode.BinInt1:
                value = Unsigned(1);
                break;
            case Opcode.BinInt2:
                value = Unsigned(2);
                break;
            case Opcode.BinInt:
                value = (long)(int)Unsigned(4);
                break;
            case Opcode.Long1:
                value = Integer(Bytes(Unsigned(1)));
                break;
            case Opcode.Long4:
                value = Integer(Bytes(Unsigned(4)));
                break;
            case Opcode.Int or Opcode.Long:
                value = long.TryParse(Line().TrimEnd('L'), CultureInfo.InvariantCulture, out long whole) ? whole : null;
                break;
            case Opcode.BinFloat:
                value = BinaryPrimitives.ReadDoubleBigEndian(Bytes(8));
                break;
            case Opcode.ShortBinString or Opcode.ShortBinUnicode:
                value = Text(1);
                break;
            case Opcode.BinString or Opcode.BinUnicode:
                value = Text(4);
                break;
            case Opcode.BinUnicode8:
                value = Text(8);
                break;
            case Opcode.ShortBinBytes:
                value = Bytes(Unsigned(1));
                break;
            case Opcode.BinBytes:
                value = Bytes(Unsigned(4));
                break;
            case Opcode.BinBytes8 or Opcode.ByteArray8:
                value = Bytes(Unsigned(8));
                break;
            case Opcode.Global:
                value = new PickleGlobal(Line(), Line());
                break;
            case Opcode.StackGlobal:
                value = Pop(2) is [string module, string name] ? new PickleGlobal(module, name) : throw Malformed("an import has no name");
                break;
            case Opcode.BinPersId:
                PersistentIds.Add(new PicklePersistentId(Pop()));
                value = PersistentIds[^1];
                break;
            default:
                return false;
        }
        stack.Add(value);
        return true;
    }

    private bool ReadContainer(Opcode code)
    {
        switch (code)
        {
            case Opcode.EmptyTuple:
                stack.Add(Array.Empty<object?>());
                break;
            case Opcode.Tuple1 or Opcode.Tuple2 or Opcode.Tuple3:
                stack.Add(Pop(1 + (code - Opcode.Tuple1)));
                break;
            case Opcode.Tuple or Opcode.List or Opcode.FrozenSet:
                stack.Add(PopToMark());
                break;
            case Opcode.EmptyDict or Opcode.EmptyList or Opcode.EmptySet:
                stack.Add(new PickleObject());
                break;
            case Opcode.Append:
                Append(Pop(1));
                break;
            case Opcode.Appends or Opcode.AddItems:
                Append(PopToMark());
                break;
            case Opcode.SetItem:
                Set(Pop(2));
                break;
            case Opcode.SetItems:
                Set(PopToMark());
                break;
            case Opcode.Reduce or Opcode.NewObj:
                Call(Pop(2));
                break;
            case Opcode.NewObjEx:
                Call(Pop(3));
                break;
            case Opcode.Build:
                object? state = Pop();
                Target().State = state;
                break;
            default:
                return false;
        }
        return true;
    }

    private bool ReadControl(Opcode code)
    {
        switch (code)
        {
            case Opcode.Proto:
                Unsigned(1);
                break;
            case Opcode.Frame:
                Unsigned(8);
                break;
            case Opcode.Mark:
                marks.Push(stack.Count);
                break;
            case Opcode.Pop:
                Pop();
                break;
            case Opcode.PopMark:
                PopToMark();
                break;
            case Opcode.Dup:
                stack.Add(Top());
                break;
            case Opcode.BinPut or Opcode.LongBinPut:
                memo[Unsigned(code == Opcode.BinPut ? 1 : 4)] = Top();
                break;
            case Opcode.Memoize:
                memo[memo.Count] = Top();
                break;
            case Opcode.BinGet or Opcode.LongBinGet:
                stack.Add(
                    memo.TryGetValue(Unsigned(code == Opcode.BinGet ? 1 : 4), out object? value)
                        ? value
                        : throw Malformed("it recalls what it never stored")
                );
                break;
            default:
                return false;
        }
        return true;
    }

    private void Append(object?[] items) => Target().Items.AddRange(items);

    private void Set(object?[] pairs)
    {
        for (int i = 0; i + 1 < pairs.Length; i += 2)
            Target().Entries.Add((pairs[i], pairs[i + 1]));
    }

    private void Call(object?[] parts) => stack.Add(new PickleObject(parts[0] as PickleGlobal, parts[1] as object?[]));

    private PickleObject Target() => Top() as PickleObject ?? throw Malformed("it adds to something that is no container");

    private object? Top() => stack.Count > 0 ? stack[^1] : throw Malformed("its stack runs out");

    private object? Pop() => Pop(1)[0];

    private object?[] PopToMark() => Pop(marks.TryPop(out int mark) ? stack.Count - mark : -1);

    private object?[] Pop(int count)
    {
        if (count < 0 || count > stack.Count)
            throw Malformed("its stack runs out");
        object?[] items = [.. stack[^count..]];
        stack.RemoveRange(stack.Count - count, count);
        return items;
    }

    private long Unsigned(int bytes)
    {
        Span<byte> buffer = stackalloc byte[8];
        stream.ReadExactly(buffer[..bytes]);
        return BinaryPrimitives.ReadInt64LittleEndian(buffer);
    }

    private byte[] Bytes(long count) =>
        count <= ReadLimits.HeaderBytes
            ? Checkpoint.ReadRange(stream, stream.Position, count)
            : throw Malformed("it holds too large a string");

    private string Text(int lengthBytes) => Encoding.UTF8.GetString(Bytes(Unsigned(lengthBytes)));

    private string Line()
    {
        var line = new StringBuilder();
        for (int next; (next = stream.ReadByte()) != '\n';)
        {
            if (next < 0 || line.Length > 1024)
                throw next < 0 ? new EndOfStreamException() : Malformed("it holds too long a line");
            line.Append((char)next);
        }
        return line.ToString();
    }

    /// <summary>Integers beyond 64 bits mean nothing to a checkpoint's tensors, and read as null.</summary>
    private static long? Integer(byte[] bytes) => bytes.Length <= 8 ? (long)new BigInteger(bytes) : null;

    private static InvalidDataException Malformed(string reason) => new($"the checkpoint's pickle is damaged: {reason}");
}
