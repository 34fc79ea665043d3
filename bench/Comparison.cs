using System.Runtime.InteropServices;
using Microsoft.ML.OnnxRuntime;
using Mlic.Native.Bench.Onnx;
using Mlic.Native.Conversion;
using Mlic.Native.Pipeline;

namespace Mlic.Native.Bench;

/// <summary>
/// The whole codec, from pixels to bytes and back, against ONNX Runtime on the networks alone. The two sides take turns, and a
/// ratio is the median of the rounds' own ratios, which a noisy machine disturbs least.
/// </summary>
internal static class Comparison
{
    private const int Width = 768,
        Height = 512;

    public static int Run(Design design, int threads, int rounds, string? graphs)
    {
        if (design is not Layers.MlicPlusPlus.MlicPlusPlusDesign)
        {
            Console.Error.WriteLine($"only mlic++ has an ONNX export to compare with, and {design.Family} has none");
            return 1;
        }
        using var model = new SeededModel(design);
        using MlicCodec codec = model.Load(threads),
            single = model.Load(1);
        string folder = graphs ?? model.Folder;
        if (graphs is null)
            OnnxExport.Write(codec.Model.Networks, Height, Width, folder);

        MlicPicture picture = ProbePicture.Draw(Width, Height);
        var options = new EncodeOptions { Step = 1 };
        byte[] stream = codec.Encode(picture.Pixels, picture.Layout, options);
        using var peer = new Peer(folder, threads, codec, picture);
        Console.WriteLine(
            $"{codec.DeviceName}, {threads} threads, {Width}x{Height}, "
                + $"{8.0 * stream.Length / (Width * Height):F2} bpp; ONNX Runtime {OrtEnv.Instance().GetVersionString()}"
        );

        // A seeded model magnifies any rounding that falls the other way, so the pictures agree only roughly.
        if (graphs is null)
            Console.WriteLine($"the two decoded pictures agree to {peer.Agreement(codec.Decode(stream)):F1} dB");

        Console.WriteLine($"{"",-22} {"ours, s",9} {"theirs, s",10} {"ratio",7}");
        Report("encode", rounds, () => codec.Encode(picture.Pixels, picture.Layout, options), peer.Encode);
        Report("decode", rounds, () => codec.Decode(stream), () => peer.Decode().Dispose());
        Report(
            "load",
            Math.Min(rounds, 3),
            () => model.Load(threads).Dispose(),
            () => Array.ForEach(Peer.Open(folder, threads), session => session.Dispose())
        );
        Console.WriteLine($"{"",-22} {"ours, s",9} {"1 thread",10} {"ratio",7}");
        Report(
            "encode",
            rounds,
            () => codec.Encode(picture.Pixels, picture.Layout, options),
            () => single.Encode(picture.Pixels, picture.Layout, options)
        );
        Report("decode", rounds, () => codec.Decode(stream), () => single.Decode(stream));
        return 0;
    }

    private static void Report(string name, int rounds, Action ours, Action theirs)
    {
        // The pause lets the other side's threads stop spinning. The first round only warms up.
        static double Time(Action work)
        {
            Thread.Sleep(200);
            return Timing.Seconds(work);
        }
        (double Ours, double Theirs)[] times =
        [
            .. Enumerable.Range(0, rounds + 1).Select(_ => (Time(ours), Time(theirs))).ToArray().Skip(1),
        ];
        Console.WriteLine(
            $"{name,-22} {times.Select(t => t.Ours).Median(),9:F3} "
                + $"{times.Select(t => t.Theirs).Median(),10:F3} {times.Select(t => t.Theirs / t.Ours).Median(),6:F2}x"
        );
    }

    private sealed class Peer : IDisposable
    {
        private readonly InferenceSession[] sessions;
        private readonly RunOptions options = new();
        private readonly OrtValue pixels,
            latent,
            hyperLatent;

        public Peer(string folder, int threads, MlicCodec codec, MlicPicture picture)
        {
            sessions = Open(folder, threads);
            using Engine.Lease lease = codec.Rent();
            (Executor ops, CodecModel networks) = (lease.Session.Executor, codec.Model.Networks);
            Tensor y = lease.Session.Analyse(new PixelView(picture.Pixels, picture.Layout), Step.One),
                z = networks.HyperAnalysis.Forward(ops, y);
            Tensor medians = codec.Model.Medians(ops, z.Height, z.Width, NumberFormat.Float);
            pixels = Planar(Array.ConvertAll(picture.Pixels, level => level / 255f), Height, Width);
            (latent, hyperLatent) = (Planar(y), Planar(ops.Dequantize(ops.Quantize(z, medians, Step.One), medians, Step.One)));
        }

        public static InferenceSession[] Open(string folder, int threads)
        {
            using var settings = new SessionOptions
            {
                IntraOpNumThreads = threads,
                GraphOptimizationLevel = GraphOptimizationLevel.ORT_ENABLE_ALL,
            };
            return [new(Path.Join(folder, "encode.onnx"), settings), new(Path.Join(folder, "decode.onnx"), settings)];
        }

        public void Encode() => sessions[0].Run(options, ["x"], [pixels], sessions[0].OutputNames).Dispose();

        public IDisposableReadOnlyCollection<OrtValue> Decode() =>
            sessions[1].Run(options, ["z_hat", "y"], [hyperLatent, latent], sessions[1].OutputNames);

        public double Agreement(MlicPicture ours)
        {
            using IDisposableReadOnlyCollection<OrtValue> outputs = Decode();
            float[] theirs = outputs[0].GetTensorDataAsSpan<float>().ToArray();
            return Fidelity.Psnr(
                ours.Pixels.Select((level, i) => Math.Pow(level / 255.0 - Math.Clamp(theirs[i % 3 * Width * Height + i / 3], 0, 1), 2))
                    .Average()
            );
        }

        public void Dispose() => Array.ForEach<IDisposable>([pixels, latent, hyperLatent, options, .. sessions], item => item.Dispose());

        private static OrtValue Planar(Tensor tensor)
        {
            var values = new float[tensor.Shape.Size];
            tensor.Read(MemoryMarshal.Cast<float, int>(values.AsSpan()));
            return Planar(values, tensor.Height, tensor.Width);
        }

        private static OrtValue Planar(float[] values, int height, int width)
        {
            int positions = height * width,
                channels = values.Length / positions;
            return OrtValue.CreateTensorValueFromMemory<float>(
                [.. values.Select((_, i) => values[i % positions * channels + i / positions])],
                [1, channels, height, width]
            );
        }
    }
}
