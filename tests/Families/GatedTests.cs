using Mlic.Native.Encoder.Candidates;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Layers;
using Mlic.Native.Layers.Gated;
using Mlic.Native.Runtime;

namespace Mlic.Native.Tests.Families;

public class GatedTests
{
    [Fact]
    public void A_tensor_that_is_missing_or_misshapen_is_refused_by_name_or_gives_a_model_that_codes()
    {
        IReadOnlyList<Parameter> whole = GatedDesign.Tiny.CreateSeeded().Parameters;
        MlicPicture photo = Fixtures.Photo(20, 20);
        (int refused, int coded) = (0, 0);
        void Try(Parameter[] changed)
        {
            try
            {
                using MlicCodec codec = Fixtures.CodecOf(Fixtures.ModelFileOf(GatedDesign.Tiny, changed));
                Assert.Equal(photo.Layout, codec.Decode(codec.Encode(photo, Fixtures.ModelAlone)).Layout);
                coded++;
            }
            catch (InvalidDataException error)
            {
                Assert.StartsWith("the tensor ", error.Message);
                refused++;
            }
        }

        // A layer's bias follows its weight.
        foreach ((int n, Parameter weight) in whole.Index().Where(each => each.Item.Dimensions.Length == 4))
        {
            Parameter[] others = [.. whole.Except([weight, whole[n + 1]])];
            (int filters, int inputs) = (weight.Dimensions[0], weight.Dimensions[3]);
            Try(others);
            foreach (int[] shape in (int[][])[[filters + 4, 1, 1, inputs], [1, 1, 1, inputs], [filters, 5, 5, inputs]])
                Try([.. others, Zeros(weight.Name, shape), Zeros(whole[n + 1].Name, [shape[0]])]);
        }
        Assert.InRange(Math.Min(refused, coded), 50, 1000);
    }

    [Fact]
    public void A_model_without_the_first_three_traits_is_refused()
    {
        GatedDesign design = GatedDesign.Tiny with { Traits = ModelTraits.LogScales };
        Assert.Contains("traits", Assert.Throws<InvalidDataException>(design.Create).Message);
    }

    [Fact]
    public void The_walk_keeps_no_memory_but_the_latent_and_takes_little_more_for_more_slices()
    {
        using IKernels kernels = CpuKernels.Create(1);
        int MostTensors(int slices)
        {
            CodecModel model = (GatedDesign.Tiny with { Slices = [.. Enumerable.Repeat(4, slices)] }).CreateSeeded();
            using var ops = new Executor(kernels);
            (Tensor hyperLatent, var counter) = (ops.Noise(new(1, 1, model.HyperPrior.Channels, NumberFormat.Fixed), 1), new Counter(ops));
            int before = ops.Mark;
            model.DecodeLatent(ops, hyperLatent, Step.One, counter);
            Assert.Equal(before + 1, ops.Mark);
            return counter.Most;
        }
        Assert.Equal(MostTensors(4) + 6, MostTensors(10));
    }

    [Fact]
    public void A_target_far_from_the_first_step_is_coded_from_an_analysis_near_its_own()
    {
        using MlicCodec codec = Fixtures.CodecOf(Fixtures.ModelFileOf(GatedDesign.Tiny));
        using Engine.Lease lease = codec.Rent();
        MlicPicture photo = Fixtures.Photo(192, 128);
        Step first = codec.Model.StepAt(0);
        float[] found = new BaseCoder(lease.Session.Job(photo), first).Analysed(Step.One).Latent.Values();
        double Distance(Step step) => found.Minus(lease.Session.Analyse(new PixelView(photo.Pixels, photo.Layout), step).Values()).Rms();

        Assert.InRange(Distance(Step.One), 0, 0.2 * Distance(first));
    }

    private static ArrayParameter Zeros(string name, int[] shape) => new(name, shape, new float[Parameter.CountOf(shape)]);

    private sealed class Counter(Executor ops) : ILatentCoder
    {
        public int Most { get; private set; }

        public Tensor Code(int firstChannel, Prediction prediction, Step step)
        {
            Most = Math.Max(Most, ops.Mark);
            return ops.Mask(prediction.Means, prediction.Means.Lattice);
        }

        public void FinishSlice(int index, Tensor slice) { }
    }
}
