using System.Text;
using Mlic.Native.Decoder;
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

    /// <summary>Every file of a new set, its list included.</summary>
    public static IEnumerable<(string Name, byte[] Bytes)> Generate(int threads)
    {
        var list = new StringBuilder();
        foreach (ConformanceSet.Case test in ConformanceSet.Cases)
        {
            using Model model = ConformanceSet.OpenModel(test.Model);
            using IKernels kernels = CpuKernels.Create(threads);
            using var session = new Session(model, kernels, threads);
            var layout = new PixelLayout(test.Width, test.Height, test.Format);
            byte[] file = test.Layer is null ? WriteBase(session, layout, test) : WriteLayer(session, layout, test.Layer, test.Step);
            MlicPicture decoded = PictureDecoder.Decode(session, PictureDecoder.Admit(new(), file, new()), file, new());
            list.Append(decoded.ComputeHash()).Append("  ").Append(test.Name).Append('\n');
            yield return (test.Name, file);
        }
        yield return (ConformanceSet.ListName, Encoding.ASCII.GetBytes(list.ToString()));
    }

    public static byte[] WriteLayer(Session session, PixelLayout layout, ConformanceSet.LayerCase layer, double? step)
    {
        EncodingJob job = JobOf(session, ProbeScreen.Draw(layout, layer.Gain).Pixels, layout, step);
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

    private static byte[] WriteBase(Session session, PixelLayout layout, ConformanceSet.Case test)
    {
        // Whatever the pixel format, the probe picture's bytes serve as its samples.
        EncodingJob job = JobOf(session, ProbePicture.Draw((layout.RowBytes + 2) / 3, test.Height).Pixels, layout, test.Step);
        var coder = new BaseCoder(job, job.Start.BaseStep);
        Latents latents = coder.Analysed(job.Start.BaseStep);
        var words = new int[latents.Latent.Shape.Size];
        latents.Latent.Read(words);
        for (int i = 0; test.Spike != 0 && i < words.Length; i += SpikeSpacing)
            words[i] = BitConverter.SingleToInt32Bits(i % 2 == 0 ? test.Spike : -test.Spike);
        latents.Latent.Write(words);
        return job.Write(coder.Code(latents, new bool[job.Grid.Length]), null);
    }

    private static EncodingJob JobOf(Session session, byte[] pixels, PixelLayout layout, double? step)
    {
        var picture = new Raster(pixels, layout, SampleRange.Of(new PixelView(pixels, layout)).Peak);
        return new(session, picture, PictureEncoder.Header(session.Model, layout, new() { Step = step }), new(1, default)) { IsRaw = true };
    }
}
