namespace Mlic.Native.Fuzz;

/// <summary>A parser under test. The coverage-guided fuzzer and the seeded mutation tests share these.</summary>
internal abstract class FuzzTarget
{
    private const long MostAllocatedBytes = 128 << 20;

    public static IReadOnlyDictionary<string, Func<FuzzTarget>> All { get; } =
        new Dictionary<string, Func<FuzzTarget>>
        {
            ["stream"] = () => new StreamTarget("mlic++:tiny"),
            ["gated-stream"] = () => new StreamTarget("gated:tiny with previews"),
            ["model"] = () => new ModelTarget(),
            ["picture"] = () => new PictureTarget(),
            ["pickle"] = () => new PickleTarget(),
            ["safetensors"] = () => new SafetensorsTarget(),
        };

    /// <summary>Valid inputs to start from.</summary>
    public abstract IEnumerable<byte[]> Seeds();

    /// <summary>Returns why the input was refused, or null if it was accepted. Any other outcome throws.</summary>
    public string? Run(byte[] input)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        string? refusal = null;
        try
        {
            Consume(input);
        }
        catch (Exception error) when (IsRefusal(error))
        {
            refusal = error.Message;
        }
        long allocated = GC.GetAllocatedBytesForCurrentThread() - before;
        return allocated <= MostAllocatedBytes
            ? refusal
            : throw new InvalidOperationException($"{input.Length} bytes of input allocated {allocated}.");
    }

    protected abstract void Consume(byte[] input);

    protected virtual bool IsRefusal(Exception error) => error is MlicException;
}
