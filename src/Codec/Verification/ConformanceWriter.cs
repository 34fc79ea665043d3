using System.Text;
using Mlic.Native.Encoder;
using Mlic.Native.Encoder.Candidates;
using Mlic.Native.Encoder.Regions;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Latent;
using Mlic.Native.Models;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Verification;

/// <summary>Makes the conformance files. The encoder is not asked which kind of file is best, or whether a step is wise.</summary>
internal static class ConformanceWriter
{
    /// <summary>Every so many values of a latent become a spike.</summary>
    private const int SpikeSpacing = 211;

    /// <summary>Every file of the set, its list included. Those that the library already has keep their bytes.</summary>
    public static IEnumerable<(string Name, byte[] Bytes)> Generate(int threads)
    {
        var list = new StringBuilder();
        Dictionary<string, ConformanceStream> known = ConformanceSet.Load().ToDictionary(stream => stream.Name);
        foreach (ConformanceSet.Case test in ConformanceSet.Cases)
        {
            ConformanceStream stream = known.GetValueOrDefault(test.Name) ?? Make(test, threads);
            list.Append(stream.Hash).Append("  ").Append(test.Name).Append('\n');
            yield return (test.Name, stream.Bytes);
        }
        yield return (ConformanceSet.ListName, Encoding.ASCII.GetBytes(list.ToString()));
    }

    public static byte[] Write(Session session, ConformanceSet.Recipe recipe) =>
        recipe.Layer is { } layer ? WriteLayer(session, recipe, layer) : WriteBase(session, recipe);

    private static ConformanceStream Make(ConformanceSet.Case test, int threads)
    {
        using Model model = ConformanceSet.OpenModel(test.Model);
        using IKernels kernels = CpuKernels.Create(threads);
        using var session = new Session(model, kernels, threads);
        var stream = new ConformanceStream(test.Name, Write(session, test.Recipe!), "");
        return stream with { Hash = stream.Decode(session).ComputeHash() };
    }

    private static byte[] WriteLayer(Session session, ConformanceSet.Recipe recipe, ConformanceSet.LayerCase layer)
    {
        EncodingJob job = JobOf(session, ProbeScreen.Draw(recipe.Layout, layer.Gain).Pixels, recipe);
        var whole = new LayerCandidate(job, LayerForm.Within(layer.Tolerance));
        if (layer.Mode == LayerMode.Whole)
            return whole.At(job.Start, Check.All)!.File;

        var coder = new BaseCoder(job, job.Start.BaseStep);
        if (layer.Mode == LayerMode.Refinement)
            return whole.Refining(coder, coder.Analysed(job.Start.BaseStep)).At(job.Start, Check.All)!.File;
        bool[] covered = job.Grid.Map(block => block % job.Grid.Across + block / job.Grid.Across < job.Grid.Across);
        coder = coder.Without(covered);
        CodedBase coded = coder.Code(coder.Analysed(job.Start.BaseStep), new bool[covered.Length]);
        return job.Write(coded, Cover.Writer(job, covered, whole.Form, job.Start).Write());
    }

    private static byte[] WriteBase(Session session, ConformanceSet.Recipe recipe)
    {
        // Whatever the pixel format, the probe picture's bytes serve as its samples.
        EncodingJob job = JobOf(session, ProbePicture.Draw((recipe.Layout.RowBytes + 2) / 3, recipe.Layout.Height).Pixels, recipe);
        var coder = new BaseCoder(job, job.Start.BaseStep);
        Latents latents = coder.Analysed(job.Start.BaseStep);
        var words = new int[latents.Latent.Shape.Size];
        latents.Latent.Read(words);
        for (int i = 0; recipe.Spike != 0 && i < words.Length; i += SpikeSpacing)
            words[i] = BitConverter.SingleToInt32Bits(i % 2 == 0 ? recipe.Spike : -recipe.Spike);
        latents.Latent.Write(words);
        return job.Write(coder.Code(latents, new bool[job.Grid.Length]), null);
    }

    private static EncodingJob JobOf(Session session, byte[] pixels, ConformanceSet.Recipe recipe)
    {
        PixelLayout layout = recipe.Layout;
        var picture = new Raster(pixels, layout, SampleRange.Of(new PixelView(pixels, layout)).Peak);
        return new(session, picture, PictureEncoder.Header(session.Model, layout, new() { Step = recipe.Step }), new(1, default))
        {
            IsRaw = true,
            Plan = RegionPlan.Even(recipe.Region, recipe.Lanes),
            Tiles = recipe.Tiles,
        };
    }
}
