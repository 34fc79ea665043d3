using System.IO.Hashing;
using System.Text;

namespace Mlic.Native.Imaging;

/// <summary>Names a decoded picture.</summary>
internal static class PixelHash
{
    /// <summary>XXH128 of a line such as "768 512 Rgb8", then of the pixels.</summary>
    public static string Of(PixelView picture)
    {
        var hash = new XxHash128();
        hash.Append(
            Encoding.ASCII.GetBytes(
                FormattableString.Invariant($"{picture.Layout.Width} {picture.Layout.Height} {picture.Layout.Format}\n")
            )
        );
        for (int y = 0; y < picture.Layout.Height; y++)
            hash.Append(picture.Row(y));
        return Convert.ToHexStringLower(hash.GetCurrentHash());
    }
}
