using Mlic.Native.Bench.Frameworks;
using Mlic.Native.Imaging;
using Mlic.Native.Verification;

namespace Mlic.Native.Bench;

/// <summary>The whole codec, from pixels to bytes and back, against frameworks on the networks alone.</summary>
internal static class Comparison
{
    private const int Width = 768,
        Height = 512;

    /// <param name="weights">A model's file or id, in place of the design with seeded weights.</param>
    /// <param name="graphs">A folder of graphs for ONNX Runtime, in place of our own export.</param>
    /// <param name="python">If given, PyTorch runs too.</param>
    public static int Run(Design design, string? weights, int threads, int rounds, string? graphs, string? python)
    {
        if (weights is null && design is not (Layers.MlicPlusPlus.MlicPlusPlusDesign or Layers.Gated.GatedDesign))
        {
            Console.Error.WriteLine($"only mlic++ and gated have an ONNX export to compare with, and {design.Family} has none");
            return 1;
        }
        using SeededModel model = new(design, weights);
        using MlicCodec codec = model.Load(threads),
            single = model.Load(1);
        OnnxExport.Write(codec.Model.Networks, Height, Width, model.Folder);

        MlicPicture picture = ProbePicture.Draw(Width, Height);
        var options = new EncodeOptions { Step = 1 };
        EncodeOptions small = options with { Tiles = default(TileChoice) };
        byte[] stream = codec.Encode(picture.Pixels, picture.Layout, options),
            plainStream = codec.Encode(picture.Pixels, picture.Layout, small);
        GraphInput[] inputs = GraphInput.Of(codec, picture);
        using var onnx = new OnnxRuntime(graphs ?? model.Folder, threads, inputs);
        using IFramework? torch = python is null ? null : new PyTorch(python, model.Folder, threads, inputs);
        IFramework[] peers = torch is null ? [onnx] : [onnx, torch];
        Console.WriteLine($"{codec.DeviceName}, {threads} threads, {Width}x{Height}, {8.0 * stream.Length / (Width * Height):F2} bpp");

        // A seeded model magnifies any rounding that falls the other way, so the pictures agree only roughly.
        foreach (IFramework peer in peers.Where(peer => graphs is null || peer != onnx))
            Console.WriteLine($"{peer.Name} gives our picture to {Agreement(codec.Decode(stream), peer.Picture()):F1} dB");

        Turns.Report(
            "encode",
            rounds,
            [
                new("ours", () => codec.Encode(picture.Pixels, picture.Layout, options)),
                new("ours, small tiles", () => codec.Encode(picture.Pixels, picture.Layout, small)),
                .. peers.Select(peer => new Side(peer.Name, peer.Encode)),
                new("ours, 1 thread", () => single.Encode(picture.Pixels, picture.Layout, options)),
            ]
        );
        Turns.Report(
            "decode",
            rounds,
            [
                new("ours", () => codec.Decode(stream)),
                new("ours, small tiles", () => codec.Decode(plainStream)),
                .. peers.Select(peer => new Side(peer.Name, peer.Decode)),
                new("ours, 1 thread", () => single.Decode(stream)),
            ]
        );
        Turns.Report(
            "load",
            Math.Min(rounds, 3),
            [
                new("ours", () => model.Load(threads).Dispose()),
                new(onnx.Name, () => Array.ForEach(OnnxRuntime.Open(graphs ?? model.Folder, threads), session => session.Dispose())),
            ]
        );
        return 0;
    }

    private static double Agreement(MlicPicture ours, float[] theirs) =>
        Fidelity.Psnr(
            ours.Pixels.Select((level, i) => Math.Pow(level / 255.0 - Math.Clamp(theirs[i % 3 * Width * Height + i / 3], 0, 1), 2))
                .Average()
        );
}
