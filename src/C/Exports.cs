using System.Runtime.InteropServices;
using Mlic.Native.Format;
using Mlic.Native.Imaging;

namespace Mlic.Native.C;

/// <summary>The functions of mlic.h, as front.c calls them. Each takes the calling thread's room for an error's message first.</summary>
internal static unsafe class Exports
{
    /// <summary>As in front.c.</summary>
    private const int MessageBytes = 1024;

    [UnmanagedCallersOnly(EntryPoint = "managed_codec_create")]
    public static Result CreateCodec(byte* message, CodecOptions* options, nint* codec) => Guard(message, () =>
        {
            Pointers.To(codec) = 0;
            *codec = Pointers.NewHandle(new MlicCodec((options is null ? default : *options).ToManaged()));
        });

    [UnmanagedCallersOnly(EntryPoint = "managed_codec_describe")]
    public static Result Describe(byte* message, nint codec, CodecInfo* info) =>
        Guard(message, () => Pointers.To(info) = new CodecInfo(Pointers.Target<MlicCodec>(codec)));

    [UnmanagedCallersOnly(EntryPoint = "managed_codec_prepare")]
    public static Result Prepare(byte* message, nint codec) => Guard(message, () => Pointers.Target<MlicCodec>(codec).Prepare());

    [UnmanagedCallersOnly(EntryPoint = "managed_cancel_create")]
    public static Result CreateCancel(byte* message, nint* cancel) =>
        Guard(message, () => Pointers.To(cancel) = Pointers.NewHandle(new CancellationTokenSource()));

    [UnmanagedCallersOnly(EntryPoint = "managed_cancel_request")]
    public static Result Cancel(byte* message, nint cancel) =>
        Guard(message, () => Pointers.Target<CancellationTokenSource>(cancel).Cancel());

    [UnmanagedCallersOnly(EntryPoint = "managed_destroy")]
    public static void Destroy(nint handle)
    {
        byte* unread = stackalloc byte[MessageBytes];
        Guard(unread, () => Pointers.Release(handle));
    }

    [UnmanagedCallersOnly(EntryPoint = "managed_hash")]
    public static Result Hash(byte* message, byte* pixels, nuint size, Layout* layout, byte* hash) => Guard(message, () =>
        {
            var picture = new PixelView(Pointers.Span(pixels, size), Pointers.To(layout).ToManaged());
            MlicCodec.CheckBuffer(picture.Pixels.Length, picture.Layout);
            Pointers.WriteText(PixelHash.Of(picture), Pointers.Span(hash, 33));
        });

    [UnmanagedCallersOnly(EntryPoint = "managed_encode")]
    public static Result Encode(
        byte* message,
        nint codec,
        byte* pixels,
        nuint size,
        Layout* layout,
        Encoding* options,
        byte** file,
        nuint* fileSize
    ) => Guard(message, () =>
        {
            Pointers.To((nint*)file, nameof(file)) = 0;
            Pointers.To(fileSize) = 0;
            Encoding wanted = options is null ? default : *options;
            byte[] coded = Pointers
                .Target<MlicCodec>(codec)
                .Encode(Pointers.Span(pixels, size), Pointers.To(layout).ToManaged(), wanted.ToManaged(), Pointers.Token(wanted.Cancel));
            *file = (byte*)NativeMemory.Alloc((nuint)coded.Length);
            *fileSize = (nuint)coded.Length;
            coded.CopyTo(Pointers.Span(*file, *fileSize));
        });

    [UnmanagedCallersOnly(EntryPoint = "managed_identify")]
    public static Result Identify(byte* message, nint codec, byte* file, nuint fileSize, Decoding* options, Info* info) =>
        Guard(message, () =>
            Pointers.To(info) = new Info(ReadHeader(codec, file, fileSize), (options is null ? default : *options).ToManaged())
        );

    [UnmanagedCallersOnly(EntryPoint = "managed_read_metadata")]
    public static Result ReadMetadata(byte* message, nint codec, byte* file, nuint fileSize, nint* metadata) => Guard(message, () =>
        {
            Pointers.To(metadata) = 0;
            *metadata = (nint)Metadata.Allocate(ReadHeader(codec, file, fileSize).Metadata);
        });

    [UnmanagedCallersOnly(EntryPoint = "managed_decode")]
    public static Result Decode(
        byte* message,
        nint codec,
        byte* file,
        nuint fileSize,
        Decoding* options,
        byte* pixels,
        nuint size,
        Layout* layout,
        int* slices
    ) => Guard(message, () =>
        {
            Decoding wanted = options is null ? default : *options;
            int decoded = Pointers
                .Target<MlicCodec>(codec)
                .DecodeInto(
                    Pointers.Span(file, fileSize),
                    Pointers.Span(pixels, size),
                    Pointers.To(layout).ToManaged(),
                    wanted.ToManaged(),
                    Pointers.Token(wanted.Cancel)
                );
            if (slices is not null)
                *slices = decoded;
        });

    /// <summary>A C program takes memory for the size that it is told, so the limits come first.</summary>
    private static MlicInfo ReadHeader(nint codec, byte* file, nuint size)
    {
        MlicCodecOptions limits = Pointers.Target<MlicCodec>(codec).Options;
        var header = FileHeader.Read(Pointers.Span(file, size), limits.MaxMetadataBytes);
        Limits.CheckPixels(header.Layout.Width, header.Layout.Height, limits.MaxPixels);
        return new(header);
    }

    /// <summary>An exception that left a function would end the caller's process.</summary>
    private static Result Guard(byte* message, Action work)
    {
        try
        {
            work();
            return Result.Ok;
        }
        catch (Exception error)
        {
            Pointers.WriteText(error.Message.ReplaceLineEndings(" "), new Span<byte>(message, MessageBytes));
            return Results.Of(error);
        }
    }
}
