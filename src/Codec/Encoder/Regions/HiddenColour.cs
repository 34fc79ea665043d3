using System.Drawing;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder.Regions;

/// <summary>Spares the learned transform the colours that nobody will see: those under alpha 0, and those that the layer covers.</summary>
internal static class HiddenColour
{
    /// <summary>
    /// The least part of a picture that has all its visible pixels, and a picture of that part. In it the hidden pixels have colours that
    /// spread smoothly from the others.
    /// </summary>
    /// <param name="covered">The blocks that a layer covers. Null is none.</param>
    public static (Rectangle Part, Raster Picture) Remove(Raster picture, bool[]? covered) =>
        covered is null && !picture.Layout.Format.HasAlpha() ? (picture.Bounds, picture) : new Filler(picture, covered).Run();

    /// <summary>A class of its own, so that an opaque photo does not wait for it to be compiled.</summary>
    private sealed class Filler(Raster picture, bool[]? covered)
    {
        private readonly BlockGrid grid = BlockGrid.Of(picture.Bounds.Size);
        private readonly Planes own = new(picture.Layout.Format, picture.Layout.Format.HasAlpha(), HasColour: true);
        private readonly ulong[] buffer = new ulong[picture.Layout.Width];

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public (Rectangle Part, Raster Picture) Run()
        {
            Rectangle part = Rectangle.Empty;
            var hidesAny = new bool[grid.Length];
            for (int y = 0; y < picture.Layout.Height; y++)
            {
                Span<ulong> row = Load(0, y, buffer.Length);
                for (int x = 0; x < row.Length; x++)
                    hidesAny[y / BlockGrid.Side * grid.Across + x / BlockGrid.Side] |= row[x] == 0;
                int first = row.IndexOfAnyExcept(0UL);
                var line = Rectangle.FromLTRB(first & -BlockGrid.Side, y & -BlockGrid.Side, row.LastIndexOfAnyExcept(0UL) + 1, y + 1);
                if (first >= 0)
                    part = part.IsEmpty ? line : Rectangle.Union(part, line);
            }
            if (!hidesAny.Contains(true))
                return (part, picture);

            part = part.IsEmpty ? new(0, 0, 1, 1) : part;
            Raster result = picture.Part(part).Copy();
            foreach (Rectangle area in Areas(hidesAny))
            {
                if (Rectangle.Intersect(BlockGrid.InPixels(area), part) is { Width: > 0, Height: > 0 } pixels)
                    Fill(pixels, result.Part(pixels with { X = pixels.X - part.X, Y = pixels.Y - part.Y }));
            }
            return (part, result);
        }

        /// <summary>Rectangles that do not overlap, each with some hidden blocks and the visible ones around them.</summary>
        private List<Rectangle> Areas(bool[] hidesAny)
        {
            var areas = new List<Rectangle>();
            foreach (Window window in Window.Over(hidesAny, grid))
            {
                Rectangle area = window.Outer;
                while (areas.FindIndex(area.IntersectsWith) is >= 0 and var met)
                {
                    area = Rectangle.Union(area, areas[met]);
                    areas.RemoveAt(met);
                }
                areas.Add(area);
            }
            return areas;
        }

        /// <summary>Part of a row. A visible pixel is a 1 and its colours, and a hidden one is 0.</summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private Span<ulong> Load(int left, int y, int width)
        {
            Span<ulong> row = buffer.AsSpan(0, width);
            own.Read(picture, left, y, row);
            for (int x = 0, first = y / BlockGrid.Side * grid.Across; x < width; x++)
            {
                bool isHidden = (own.HasAlpha && (ushort)row[x] == 0) || covered?[first + (left + x) / BlockGrid.Side] == true;
                row[x] = isHidden ? 0 : (own.HasAlpha ? row[x] >> 16 : row[x]) << 16 | 1;
            }
            return row;
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private void Fill(Rectangle area, Raster result)
        {
            var means = new Level((area.Width + 1) / 2, (area.Height + 1) / 2);
            for (int y = 0; y < area.Height; y++)
            {
                Span<ulong> row = Load(area.Left, area.Top + y, area.Width);
                for (int x = 0; x < row.Length; x++)
                    means.Add(x, y, Unpack(row[x]));
            }
            means.Fill();
            for (int y = 0; y < area.Height; y++)
            {
                Span<ulong> row = Load(area.Left, area.Top + y, area.Width);
                for (int x = 0; x < row.Length; x++)
                    row[x] = (row[x] > 0 ? row[x] : Pack(means.Enlarged(x, y))) >> 16;
                (own with { HasAlpha = false }).Write(row, result, 0, y);
            }
        }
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
