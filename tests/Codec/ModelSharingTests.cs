using Mlic.Native.Layers;

namespace Mlic.Native.Tests.Codec;

public class ModelSharingTests
{
    private static readonly MlicPicture Photo = Fixtures.Photo(70, 50);
    private static readonly byte[] Other = Fixtures.ModelFileOf(Architectures.ByName["mlic:tiny"]);

    [Fact]
    public async Task A_path_a_stream_and_bytes_give_one_model_which_outlives_its_handle_in_every_codec()
    {
        using var folder = new TemporaryFolder();
        using MlicCodec expected = Fixtures.TinyCodec();
        byte[] padded = [1, 2, .. Fixtures.TinyModel];
        MlicModel[] models =
        [
            MlicModel.Load(folder.Write("tiny.mlicw", Fixtures.TinyModel)),
            MlicModel.Load(padded.AsMemory(2)),
            MlicModel.Load(new MemoryStream(padded) { Position = 2 }),
            await MlicModel.LoadAsync(new AsyncOnlyStream(Fixtures.TinyModel)),
        ];
        foreach (MlicModel model in models)
        {
            using MlicCodec encoder = CodecOf(model),
                decoder = CodecOf(model);
            model.Dispose();
            byte[] stream = encoder.Encode(Photo, Fixtures.ModelAlone);
            encoder.Dispose();
            Assert.Equal((expected.ModelId, expected.Decode(stream).ComputeHash()), (model.Id, decoder.Decode(stream).ComputeHash()));
            Assert.Throws<ObjectDisposedException>(() => CodecOf(model));
        }
        Fixtures.Refused(MlicError.InvalidModel, () => MlicModel.Load(padded));
    }

    [Fact]
    public void A_codec_of_several_models_encodes_with_the_one_named_and_decodes_with_the_streams()
    {
        using MlicModel tiny = MlicModel.Load(Fixtures.TinyModel),
            other = MlicModel.Load(Other);
        using MlicCodec codec = CodecOf(tiny, other);
        Assert.Equal(tiny.Id, MlicCodec.Identify(codec.Encode(Photo, Fixtures.ModelAlone)).ModelId);
        foreach (MlicCodec alone in new[] { Fixtures.CodecOf(Other), Fixtures.Codec, Fixtures.TinyCodec() })
        {
            byte[] stream = codec.Encode(Photo, Fixtures.ModelAlone with { ModelId = alone.ModelId });
            Assert.Equal(alone.Decode(stream).Pixels, codec.Decode(stream).Pixels);
        }
        Assert.Contains(
            other.Id,
            Fixtures.Refused(MlicError.WrongModel, () => Fixtures.Codec.Encode(Photo, new() { ModelId = other.Id })).Message
        );
    }

    [Fact]
    public void The_tool_picks_from_a_folder_of_models_and_names_one_that_is_bad()
    {
        using var folder = new TemporaryFolder();
        using MlicCodec other = Fixtures.CodecOf(Other);
        byte[] stream = other.Encode(Photo, Fixtures.ModelAlone);
        (string models, string file) = (folder["models"], folder.Write("a.mlic", stream));
        folder.Write("models/a.mlicw", Fixtures.TinyModel);
        Runs.RunTool("verify", file, "-m", models).Failed(1, other.ModelId);
        folder.Write("models/b.MLICW", Other);
        Assert.StartsWith(other.Decode(stream).ComputeHash(), Runs.RunTool("verify", file, "-m", models).Succeeded().Output);
        Runs.RunTool("decode", folder.Write("built-in.mlic", Fixtures.Codec.Encode(Photo)), "-m", models).Succeeded();
        Runs.RunTool("encode", Places.Sample, folder["b.mlic"], "-m", models).Failed(2, "2 models");
        Assert.All(["info", "kernels"], command => Runs.RunTool(command, "-m", models).Failed(1, "folder"));
        folder.Write("models/b.MLICW", Other[..^9]);
        Runs.RunTool("decode", file, "-m", models).Failed(1, "b.MLICW", "cut short");
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_model_that_is_overwritten_while_it_is_open_gives_an_error_and_no_wrong_pixels(bool isCut)
    {
        using var folder = new TemporaryFolder();
        using MlicCodec sound = Fixtures.TinyCodec();
        byte[] stream = sound.Encode(Photo, Fixtures.ModelAlone),
            bytes = [.. Fixtures.TinyModel];
        using MlicModel inMemory = MlicModel.Load(bytes);
        using MlicCodec fromBytes = CodecOf(inMemory),
            fromFile = new(new() { ModelPath = folder.Write("tiny.mlicw", bytes), Device = MlicDevice.Cpu });

        // The last tensors are the synthesis's, which no checksum of a stream covers.
        bytes[^6] ^= 0x40;
        Fixtures.Refused(MlicError.InvalidModel, () => fromBytes.Decode(stream));
        if (OperatingSystem.IsWindows())
            return;
        Runs.Process("cp", [folder.Write("new", isCut ? bytes[..^6] : bytes), folder["tiny.mlicw"]]).Succeeded();
        Assert.Contains("overwritten", Fixtures.Refused(MlicError.InvalidModel, () => fromFile.Decode(stream)).Message);
    }

    [SkippableFact]
    public void Worker_threads_end_with_the_last_codec_and_the_CPU_never_loads_ILGPU()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "needs /proc");
        Runs.Process("dotnet", [Program.Assembly, nameof(Lifetime)]).Succeeded();
    }

    [Fact]
    public void A_program_can_list_and_verify_the_devices()
    {
        Assert.Contains(
            MlicDevices.List(),
            device => device.IsUsable && device.Name.Split(',')[0] == Fixtures.Codec.DeviceName.Split(',')[0]
        );
        Assert.Throws<OperationCanceledException>(() => MlicDevices.Verify(MlicDevice.Cpu, new CancellationToken(canceled: true)));
        Assert.Throws<ArgumentOutOfRangeException>(() => MlicDevices.Verify((MlicDevice)9));
    }

    private static MlicCodec CodecOf(params MlicModel[] models) => new(new() { Models = models, Device = MlicDevice.Cpu });
}
