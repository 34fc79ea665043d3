using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Layers;
using Mlic.Native.Training;
using Mlic.Native.Training.Initialisation;

namespace Mlic.Native.Tests.Training;

public class LumaFoldTests
{
    [Fact]
    public void A_folded_model_is_the_old_one_between_a_change_of_colours_and_its_inverse()
    {
        CodecModel old = StartingModel.Load(null).Networks,
            folded = StartingModel.Load(null).Networks;
        LumaFold.Apply(folded);
        using IKernels kernels = CpuKernels.Create(2);
        using var ops = new Executor(kernels);
        float[] Through(CodecModel model, float[] rgb)
        {
            Tensor latent = model.Analysis.Forward(ops, ops.Upload(new Shape(64, 64, 3, NumberFormat.Float), rgb), Step.One);
            return model.Synthesis.Forward(ops, latent, Step.One).Values();
        }

        // The mean of the new colours is the luma of the old ones.
        static float[] Changed(float[] rgb) =>
            [.. rgb.Chunk(3).SelectMany(p => p.Select(value => value + 0.265f * p[0] + 0.657f * p[1] + 0.078f * p[2] - p.Average()))];
        float[] photo = Array.ConvertAll(Fixtures.Photo(64, 64).Pixels, level => level / 255f);
        Assert.InRange(Changed(Through(folded, photo)).Minus(Through(old, Changed(photo))).Rms(), 0, 1e-4);
        Assert.InRange(Through(folded, photo).Minus(Through(old, photo)).Rms(), 3e-4, 0.02);
    }
}
