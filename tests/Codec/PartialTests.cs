namespace Mlic.Native.Tests.Codec;

/// <summary>What is left of a cut or damaged file.</summary>
public class PartialTests
{
    private static readonly DecodeOptions Partial = new() { AllowPartial = true };
    private static readonly MlicCodec Codec = Fixtures.Codec;
    private static readonly byte[] Whole = Codec.Encode(Fixtures.Photo(100, 70), new() { Step = 0.5 });

    [Fact]
    public void A_cut_file_gives_its_whole_slices_exactly_as_asking_for_them_does()
    {
        int slices = 0;
        for (int length = 40; length < Whole.Length; length += Whole.Length / 23)
            slices = Assert.Single([Salvage(Whole[..length], MlicError.Truncated)], found => found >= slices);
        Assert.InRange(slices, 2, Codec.Model.Slices - 1);
        Assert.Equal(Codec.Decode(Whole).Pixels, Codec.Decode(Whole, Partial with { Slices = 99 }).Pixels);
    }

    [Fact]
    public void A_damaged_file_gives_the_slices_before_the_damage()
    {
        var salvaged = new List<int>();
        for (int at = 45; at < Whole.Length - 8; at += Whole.Length / 23)
        {
            byte[] file = [.. Whole];
            file[at] ^= 16;
            Fixtures.Refused(MlicError.Damaged, () => Codec.Decode(file));
            salvaged.Add(Salvage(file, MlicError.Damaged));
        }
        Assert.InRange(salvaged.RemoveAll(slices => slices == Codec.Model.Slices), 0, 2);
        Assert.Equal(salvaged.Order(), salvaged);
        Assert.InRange(salvaged[^1], 2, Codec.Model.Slices - 1);
    }

    [Fact]
    public void A_hyper_latent_that_no_slice_vouches_for_is_not_shown()
    {
        byte[] file = Whole[..^1];
        Assert.Equal(Codec.Decode(Whole, new() { Slices = 0 }).Pixels, Codec.Decode(file, Partial with { Slices = 0 }).Pixels);
        file[45] ^= 1;
        Assert.Throws<MlicException>(() => Codec.Decode(file, Partial with { Slices = 0 }));
    }

    [SkippableFact]
    public void The_reported_files_give_what_is_sound_of_them()
    {
        using var codec = new MlicCodec();
        MlicPicture Decode(string name) => codec.Decode(File.ReadAllBytes(Places.Shared($"faults/limits/{name}")), Partial);
        Assert.InRange(Decode("one-bit-near-end.mlic").Slices, 8, 9);
        Assert.Throws<MlicException>(() => Decode("cut-flipped-0-slices.mlic"));
    }

    /// <summary>Returns the slices, which are none if it is refused.</summary>
    private static int Salvage(byte[] file, MlicError refusal)
    {
        try
        {
            MlicPicture partial = Codec.Decode(file, Partial);

            // Damage in the last bytes of a coded sequence may change no symbol.
            Assert.InRange(partial.Slices, 1, partial.TotalSlices - (refusal == MlicError.Damaged ? 0 : 1));
            Assert.Equal(Codec.Decode(Whole, new() { Slices = partial.Slices }).Pixels, partial.Pixels);
            return partial.Slices;
        }
        catch (MlicException error) when (error.Error == refusal)
        {
            return 0;
        }
    }
}
