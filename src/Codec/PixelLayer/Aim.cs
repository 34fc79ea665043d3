using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Mlic.Native.PixelLayer;

/// <summary>The pixel that an encoder wants. A decoder's means nothing.</summary>
/// <param name="Slack">How far off each of its samples may be, laid out as a pixel.</param>
/// <param name="IsHidden">Whether any colour will do.</param>
internal readonly record struct Aim(ulong Pixel, ulong Slack, bool IsHidden)
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Accepts(ulong pixel)
    {
        if (Slack == 0)
            return pixel == Pixel;
        Vector128<ushort> offered = Vector128.CreateScalar(pixel).AsUInt16(),
            wanted = Vector128.CreateScalar(Pixel).AsUInt16();
        return Vector128.LessThanOrEqualAll(
            Vector128.Max(offered, wanted) - Vector128.Min(offered, wanted),
            Vector128.CreateScalar(Slack).AsUInt16()
        );
    }
}
