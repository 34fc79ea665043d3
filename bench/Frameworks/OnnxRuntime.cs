using Microsoft.ML.OnnxRuntime;

namespace Mlic.Native.Bench.Frameworks;

/// <summary>ONNX Runtime, in this process.</summary>
internal sealed class OnnxRuntime(string folder, int threads, GraphInput[] inputs) : IFramework
{
    private readonly InferenceSession[] sessions = Open(folder, threads);
    private readonly RunOptions options = new();
    private readonly OrtValue[] values = Array.ConvertAll(inputs, input => OrtValue.CreateTensorValueFromMemory(input.Values, input.Shape));

    public string Name => $"ONNX Runtime {OrtEnv.Instance().GetVersionString()}";

    public static InferenceSession[] Open(string folder, int threads)
    {
        using var settings = new SessionOptions
        {
            IntraOpNumThreads = threads,
            GraphOptimizationLevel = GraphOptimizationLevel.ORT_ENABLE_ALL,
        };
        return [new(Path.Join(folder, "encode.onnx"), settings), new(Path.Join(folder, "decode.onnx"), settings)];
    }

    public void Encode() => Run(sessions[0], ..1).Dispose();

    public void Decode() => Run(sessions[1], 1..).Dispose();

    public float[] Picture()
    {
        using IDisposableReadOnlyCollection<OrtValue> outputs = Run(sessions[1], 1..);
        return outputs[0].GetTensorDataAsSpan<float>().ToArray();
    }

    public void Dispose() => Array.ForEach<IDisposable>([.. values, options, .. sessions], item => item.Dispose());

    private IDisposableReadOnlyCollection<OrtValue> Run(InferenceSession session, Range read) =>
        session.Run(options, Array.ConvertAll(inputs[read], input => input.Name), values[read], session.OutputNames);
}
