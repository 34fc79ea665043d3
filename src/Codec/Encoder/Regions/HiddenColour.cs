using System.Drawing;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Mlic.Native.Imaging;
using Mlic.Native.PixelLayer;
using static Mlic.Native.PixelLayer.TileCoder;

namespace Mlic.Native.Encoder.Regions;

/// <summary>Spares the learned transform the colours that nobody will see: those under alpha 0, and those that the layer covers.</summary>
internal static class HiddenColour
{
    /// <summary>
    /// The least part of a picture that has all its visible pixels, and a picture of that part. In it the hidden pixels have alpha 0, and
    /// colours that spread smoothly from the others.
    /// </summary>
    /// <param name="kept">The blocks that the layer does not cover. Null is all.</param>
    public static (Rectangle Part, Raster Picture) Remove(Raster picture, bool[]? kept) =>
        kept is null && !picture.Layout.Format.HasAlpha() ? (picture.Bounds, picture) : Replace(picture, kept);

    /// <summary>A method of its own, so that an opaque photo does not wait for it to be compiled.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (Rectangle Part, Raster Picture) Replace(Raster picture, bool[]? kept)
    {
        PixelFormat format = picture.Layout.Format;
        (var own, ulong[] row, int across) = (
            new Planes(format, format.HasAlpha(), HasColour: true),
            new ulong[picture.Layout.Width],
            Blocks(picture.Layout.Width)
        );
        void Load(int y)
        {
            own.Read(picture, 0, y, row);
            for (int x = 0; x < row.Length; x++)
            {
                ulong pixel = own.HasAlpha ? row[x] : row[x] << 16 | 1;
                row[x] = (ushort)pixel == 0 || kept?[y / Block * across + x / Block] == false ? 0 : pixel;
            }
        }

        (Rectangle part, bool hidesAny) = (default, false);
        for (int y = 0; y < picture.Layout.Height; y++)
        {
            Load(y);
            (int first, int last) = (row.AsSpan().IndexOfAnyExcept(0UL), row.AsSpan().LastIndexOfAnyExcept(0UL));
            var line = Rectangle.FromLTRB(first & -Block, y & -Block, last + 1, y + 1);
            (part, hidesAny) = (
                first < 0 ? part
                : part.IsEmpty ? line
                : Rectangle.Union(part, line),
                hidesAny || row.Contains(0UL)
            );
        }
        if (!hidesAny)
            return (part, picture);

        part = part.IsEmpty ? new(0, 0, 1, 1) : part;
        var marked = new Planes(PixelFormats.Of(format.IsGray(), alpha: true, format.IsDeep()), HasAlpha: true, HasColour: true);
        (Raster result, var means) = (picture.Blank(part.Size, marked.Stored), new Level((part.Width + 1) / 2, (part.Height + 1) / 2));
        for (int y = 0; y < part.Height; y++)
        {
            Load(part.Top + y);
            for (int x = 0; x < part.Width; x++)
                means.Add(x, y, row[part.Left + x] is > 0 and var pixel ? Unpack(pixel & ~0xFFFFUL | 1) : default);
        }
        means.Fill();
        for (int y = 0; y < part.Height; y++)
        {
            Load(part.Top + y);
            Span<ulong> pixels = row.AsSpan(part.Left, part.Width);
            for (int x = 0; x < pixels.Length; x++)
                pixels[x] = pixels[x] > 0 ? pixels[x] : Pack(means.Enlarged(x, y)) & ~0xFFFFUL;
            marked.Write(pixels, result, 0, y);
        }
        return (part, result);
    }

    private static Vector128<float> Unpack(ulong pixel) =>
        Vector128.ConvertToSingle(Vector128.WidenLower(Vector128.CreateScalar(pixel).AsUInt16()));

    private static ulong Pack(Vector128<float> samples) =>
        Vector128.Narrow(Vector128.ConvertToUInt32(Vector128.Round(samples)), default).AsUInt64().ToScalar();

    /// <summary>
    /// A level of a pyramid, for the pull-push filling of Gortler et al. (1996). A value is a weight and three weighted colours.
    /// </summary>
    private sealed class Level(int width, int height)
    {
        private readonly Vector128<float>[] values = new Vector128<float>[width * height];

        /// <summary>At a position of the level below.</summary>
        public void Add(int x, int y, Vector128<float> value) => values[y / 2 * width + x / 2] += value / 4;

        /// <summary>Makes every weight 1, with colour from the levels above.</summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Fill()
        {
            if (values.Length == 1)
            {
                values[0] /= Math.Max(values[0][0], 1e-30f);
                return;
            }
            var above = new Level((width + 1) / 2, (height + 1) / 2);
            for (int i = 0; i < values.Length; i++)
                above.Add(i % width, i / width, values[i]);
            above.Fill();
            for (int i = 0; i < values.Length; i++)
            {
                // A position that is even a quarter known keeps its own mean.
                float known = values[i][0],
                    trust = Math.Min(1, 4 * known);
                values[i] = values[i] * (trust / Math.Max(known, 1e-30f)) + above.Enlarged(i % width, i / width) * (1 - trust);
            }
        }

        /// <summary>At a position of the level below, bilinearly.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Vector128<float> Enlarged(int x, int y)
        {
            int near = y / 2 * width,
                far = Math.Clamp(y / 2 + 2 * (y & 1) - 1, 0, height - 1) * width,
                beside = Math.Clamp(x / 2 + 2 * (x & 1) - 1, 0, width - 1);
            return (values[near + x / 2] * 9 + (values[near + beside] + values[far + x / 2]) * 3 + values[far + beside]) / 16;
        }
    }
}
