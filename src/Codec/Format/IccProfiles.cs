namespace Mlic.Native.Format;

internal static class IccProfiles
{
    public const int HeaderBytes = 128;

    /// <summary>Whether a profile is of this kind of pixel. A CMYK one is not, once the pixels are RGB.</summary>
    public static bool Describes(ReadOnlySpan<byte> profile, PixelFormat format) => IsOf(profile, format.IsGray() ? "GRAY"u8 : "RGB "u8);

    public static bool IsOf(ReadOnlySpan<byte> profile, ReadOnlySpan<byte> space) =>
        profile.Length >= HeaderBytes && profile[16..].StartsWith(space);
}
