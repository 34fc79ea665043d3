using System.Runtime.InteropServices;
using Mlic.Native.Pictures;

namespace Mlic.Native.Bench;

/// <summary>Times the C library, which is compiled ahead of time, against the same code as the JIT compiles it.</summary>
internal static unsafe class CLibrary
{
    public static int Compare(string path, string file, int rounds)
    {
        nint library = NativeLibrary.Load(path);
        nint Export(string name) => NativeLibrary.GetExport(library, $"mlic_{name}");
        var encode = (delegate* unmanaged<nint, byte*, nint, int*, void*, void**, nint*, int>)Export("encode");
        var decode = (delegate* unmanaged<nint, byte*, nint, void*, byte*, nint, int*, int*, int>)Export("decode");
        var free = (delegate* unmanaged<void*, void>)Export("free");
        nint created;
        Check(((delegate* unmanaged<void*, nint*, int>)Export("codec_create"))(null, &created));
        nint native = created;

        MlicPicture picture = PictureReader.Read(file, new());
        using var codec = new MlicCodec(new() { Device = MlicDevice.Cpu });
        byte[] coded = codec.EncodePicture(picture),
            decoded = new byte[picture.Pixels.Length];
        int[] layout = [picture.Layout.Width, picture.Layout.Height, (int)picture.Layout.Format, 0];
        void Encode()
        {
            void* result;
            nint size;
            fixed (byte* pixels = picture.Pixels)
            fixed (int* shape = layout)
                Check(encode(native, pixels, decoded.Length, shape, null, &result, &size));
            free(result);
        }
        void Decode()
        {
            fixed (
                byte* data = coded,
                    pixels = decoded
            )
            fixed (int* shape = layout)
                Check(decode(native, data, coded.Length, null, pixels, decoded.Length, shape, null));
        }

        Turns.Report("encode", rounds, [new(codec.DeviceName, () => codec.Encode(picture.Pixels, picture.Layout)), new("libmlic", Encode)]);
        Turns.Report(
            "decode",
            rounds,
            [new(codec.DeviceName, () => codec.DecodeInto(coded, decoded, picture.Layout)), new("libmlic", Decode)]
        );
        return 0;
    }

    private static void Check(int result)
    {
        if (result != 0)
            throw new InvalidOperationException($"libmlic gave the result {result}");
    }
}
