using Mlic.Native.Encoder;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Layers;
using Mlic.Native.Models;
using Mlic.Native.Runtime;
using Mlic.Native.WeightLoader;

namespace Mlic.Native.Tests.Codec;

public class LargeTileTests
{
    [Theory]
    [InlineData(BuiltInModels.First)]
    [InlineData(BuiltInModels.Second)]
    public void Large_tiles_cost_a_built_in_model_under_a_hundredth_of_a_decibel(string id)
    {
        using var codec = new MlicCodec(BuiltInModels.Open(id), CpuKernels.Create(2));
        using Engine.Lease lease = codec.Rent();
        Assert.InRange(Arithmetic.Loss(lease.Session), 1e-5, Arithmetic.MostLoss);
    }

    [Fact]
    public void One_model_decodes_files_of_any_tiles_to_nearly_the_same_picture()
    {
        MlicPicture photo = TestPhoto.Load();
        TileChoice[] choices = [default, TileChoice.All, new(0, 1), new(1, 0), new(4, 5)];
        byte[][] files = Array.ConvertAll(choices, tiles => Fixtures.Codec.Encode(photo, new() { Step = 0.5, Tiles = tiles }));
        Assert.Equal(choices, files.Select(file => FileHeader.Read(file, int.MaxValue).Tiles));
        MlicPicture[] decoded = Array.ConvertAll(files, file => Fixtures.Codec.Decode(file));
        Assert.Equal(choices.Length, decoded.DistinctBy(picture => picture.ComputeHash()).Count());
        Assert.All(decoded, picture => Assert.Equal(Fidelity.Psnr(photo, decoded[0]), Fidelity.Psnr(photo, picture), 0.1));
    }

    [Theory]
    [InlineData(null, 50, true)]
    [InlineData(true, 50, true)]
    [InlineData(false, 50, false)]
    [InlineData(true, 120, false)]
    public void The_encoder_takes_large_tiles_where_the_model_bears_them(bool? noted, double quality, bool takes)
    {
        using Model first = BuiltInModels.Open(BuiltInModels.First);
        using MlicCodec codec = CodecWith(first.Description with { BearsLargeTiles = noted }, first.File.Parameters);
        using Engine.Lease lease = codec.Rent();
        Assert.Equal(noted, codec.Model.Description.BearsLargeTiles);
        Assert.Equal(takes, Arithmetic.For(lease.Session, 1 << 22, first.StepAt(quality)).Tiles.Synthesis > 0);
    }

    [Fact]
    public void A_wide_model_gets_large_tiles_on_any_picture_and_a_narrow_one_on_a_large_one()
    {
        Assert.True(Arithmetic.Fastest(Architectures.ByName["mlic++:paper"].Create(), 1) is { Tiles.Synthesis: > 0, Analysis: > 0 });
        CodecModel narrow = Fixtures.Codec.Model.Networks;
        Assert.Equal(default, Arithmetic.Fastest(narrow, 768 * 512));
        Assert.True(Arithmetic.Fastest(narrow, 6000 * 4000) is { Tiles.Synthesis: > 0, Analysis: 0 });
    }

    private static MlicCodec CodecWith(ModelDescription description, IReadOnlyList<Parameter> parameters)
    {
        var file = new MemoryStream();
        Model.Save(file, description, parameters);
        return new MlicCodec(Model.Open(new MemoryStream(file.ToArray())), CpuKernels.Create(2));
    }
}
