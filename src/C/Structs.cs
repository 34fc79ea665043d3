using System.Drawing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Mlic.Native.C;

// The structs of mlic.h, member for member.

/// <summary>Room for a later release's members, whose defaults will be zero.</summary>
[InlineArray(4)]
internal struct Reserved
{
    private ulong word;

    public readonly void Check()
    {
        if (((ReadOnlySpan<ulong>)this).ContainsAnyExcept(0UL))
            throw new ArgumentException("A reserved member is not zero: clear the struct first, or update the library.");
    }
}

[StructLayout(LayoutKind.Sequential)]
internal readonly unsafe struct CodecOptions
{
    private readonly byte* modelPath;
    private readonly long maxPixels,
        memoryBudget;
    private readonly int maxMetadataBytes,
        threads;
    private readonly Reserved reserved;

    public MlicCodecOptions ToManaged()
    {
        reserved.Check();
        var usual = new MlicCodecOptions();
        return new()
        {
            Device = MlicDevice.Cpu,
            ModelPath = Pointers.Text(modelPath),
            MaxPixels = maxPixels == 0 ? usual.MaxPixels : maxPixels,
            MemoryBudget = memoryBudget,
            MaxMetadataBytes = maxMetadataBytes == 0 ? usual.MaxMetadataBytes : maxMetadataBytes,
            Threads = threads,
        };
    }
}

[InlineArray(24)]
internal struct ModelId
{
    private byte digit;

    public ModelId(string id) => Pointers.WriteText(id, this);
}

[InlineArray(64)]
internal struct DeviceName
{
    private byte letter;

    public DeviceName(string name) => Pointers.WriteText(name, this);
}

[StructLayout(LayoutKind.Sequential)]
internal readonly struct CodecInfo(MlicCodec codec)
{
    public readonly DeviceName Device = new(codec.DeviceName);
    public readonly ModelId ModelId = new(codec.ModelId);
}

internal readonly record struct Layout(int Width, int Height, PixelFormat Format, int Stride)
{
    public PixelLayout ToManaged() => new(Width, Height, Format, Stride);
}

internal enum Goal
{
    Default,
    Quality,
    Step,
    Bytes,
    BitsPerPixel,
    Psnr,
    Ssimulacra2,
}

[StructLayout(LayoutKind.Sequential)]
internal readonly unsafe struct Encoding
{
    private readonly double target;
    private readonly Goal goal;
    private readonly int lossless,
        maxError,
        effort;
    private readonly byte* modelId;
    private readonly Metadata* metadata;
    public readonly nint Cancel;
    private readonly Reserved reserved;

    public EncodeOptions ToManaged()
    {
        reserved.Check();
        var options = new EncodeOptions
        {
            Lossless = lossless != 0,
            MaxError = maxError == 0 ? null : maxError,
            Effort = effort,
            ModelId = Pointers.Text(modelId),
            Metadata = metadata is null ? null : metadata->ToManaged(),
        };
        return goal switch
        {
            Goal.Default when target == 0 => options,
            Goal.Quality => options with { Quality = target },
            Goal.Step => options with { Step = target },
            Goal.Bytes => options with { TargetBytes = (long)target },
            Goal.BitsPerPixel => options with { TargetBitsPerPixel = target },
            Goal.Psnr => options with { TargetPsnr = target },
            Goal.Ssimulacra2 => options with { TargetSsimulacra2 = target },
            _ => throw new ArgumentException("The goal is unknown, or there is a target without one."),
        };
    }
}

[StructLayout(LayoutKind.Sequential)]
internal readonly struct Decoding
{
    private readonly int x,
        y,
        width,
        height,
        downscale,
        slices,
        allowPartial;
    public readonly nint Cancel;
    private readonly Reserved reserved;

    public DecodeOptions ToManaged()
    {
        reserved.Check();
        return new()
        {
            Region = new Rectangle(x, y, width, height) is { IsEmpty: false } region ? region : null,
            Downscale = downscale == 0 ? 1 : downscale,
            Slices = slices == 0 ? null : slices,
            AllowPartial = allowPartial != 0,
        };
    }
}

[StructLayout(LayoutKind.Sequential)]
internal readonly struct Info
{
    public readonly Layout Layout;
    public readonly long PixelBytes,
        FileBytes,
        PreviewBytes;
    public readonly int FormatVersion,
        MaxError;
    public readonly ModelId ModelId;
    public readonly Reserved Reserved;

    public Info(MlicInfo info, DecodeOptions options)
    {
        PixelLayout given = info.LayoutFor(options);
        Layout = new(given.Width, given.Height, given.Format, given.Stride);
        PixelBytes = given.ByteCount;
        FileBytes = info.ByteCount;
        PreviewBytes = info.PreviewByteCount;
        FormatVersion = info.FormatVersion;
        MaxError = info.MaxError ?? -1;
        ModelId = new(info.ModelId);
    }
}
