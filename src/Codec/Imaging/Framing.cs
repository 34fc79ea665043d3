using System.Drawing;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mlic.Native.Imaging;

/// <summary>What a caller wants of a picture: some of the pixels that it has once it is reduced.</summary>
/// <param name="Part">In the reduced picture's pixels.</param>
/// <param name="Scale">Each of those is the mean of a square with this side, as far as that lies in the picture.</param>
internal readonly record struct Framing(Rectangle Part, int Scale)
{
    private const int MostScale = 16;

    /// <exception cref="ArgumentException">The scale is none of those offered, or the region does not lie within the picture.</exception>
    public static Framing Of(PixelLayout picture, DecodeOptions options)
    {
        int scale = options.Downscale;
        if (!BitOperations.IsPow2(scale) || scale > MostScale)
            throw new ArgumentException("the downscale must be 1, 2, 4, 8 or 16");
        Rectangle region = options.Region ?? new(0, 0, picture.Width, picture.Height);
        bool fits =
            region is { X: >= 0, Y: >= 0, Width: > 0, Height: > 0 }
            && region.Width <= picture.Width - region.X
            && region.Height <= picture.Height - region.Y;
        return fits
            ? new(
                Rectangle.FromLTRB(region.X / scale, region.Y / scale, (region.Right - 1) / scale + 1, (region.Bottom - 1) / scale + 1),
                scale
            )
            : throw new ArgumentException(
                $"the region of {region.Width}x{region.Height} at {region.X},{region.Y} does not lie within "
                    + $"the picture of {picture.Width}x{picture.Height}"
            );
    }

    public bool IsAllOf(PixelLayout picture) => Scale == 1 && Part.Size == new Size(picture.Width, picture.Height);

    /// <summary>The full picture's pixels behind it.</summary>
    public Rectangle Area(PixelLayout picture) =>
        Rectangle.Intersect(
            new(Part.X * Scale, Part.Y * Scale, Part.Width * Scale, Part.Height * Scale),
            new(0, 0, picture.Width, picture.Height)
        );

    public PixelLayout Layout(PixelFormat format) => new(Part.Width, Part.Height, format);

    /// <summary>A reduced picture keeps its size on paper.</summary>
    public MlicMetadata Describe(MlicMetadata whole) =>
        Scale > 1 && whole.Resolution is { Unit: not MlicResolutionUnit.None } dots
            ? whole with
            {
                Resolution = dots with { X = dots.X / Scale, Y = dots.Y / Scale },
            }
            : whole;

    /// <summary>Colours are weighted by alpha, so that what lies under alpha 0 does not bleed into an edge.</summary>
    /// <param name="whole">
    /// The <see cref="Area"/>: as deep and as grey as the result, with red first, and with alpha if the result has it.
    /// </param>
    public void Cut(Raster whole, Raster result, Crew crew)
    {
        Framing framing = this;
        bool isCopy = Scale == 1 && whole.Layout.Format == result.Layout.Format;
        crew.For(Part.Height, default, y =>
        {
            if (isCopy)
                whole.Row(y).CopyTo(result.Row(y));
            else
                framing.CutRow(whole, y, result.Row(y), result.Layout.Format);
        });
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CutRow(Raster whole, int y, Span<byte> result, PixelFormat format)
    {
        PixelFormat own = whole.Layout.Format;
        (int samples, int colours, bool deep) = (own.Samples(), own.Colours(), own.IsDeep());
        (int red, int green, int blue) = Samples.ColourOffsets(format);
        ReadOnlySpan<int> places = [red, green, blue];
        ReadOnlySpan<byte> pixels = whole.Pixels.Span;
        int rows = Math.Min(Scale, whole.Layout.Height - y * Scale);
        for (int x = 0; x < Part.Width; x++)
        {
            int left = x * Scale,
                columns = Math.Min(Scale, whole.Layout.Width - left);
            for (int channel = 0; channel < format.Samples(); channel++)
            {
                (long plain, long weighted, long weights) = (0, 0, 0);
                for (int down = 0; down < rows; down++)
                {
                    ReadOnlySpan<byte> row = pixels[((y * Scale + down) * whole.Layout.Stride)..];
                    for (int pixel = left * samples; pixel < (left + columns) * samples; pixel += samples)
                    {
                        long value = Samples.Read(row, pixel + channel, deep),
                            weight = samples > colours && channel < colours ? Samples.Read(row, pixel + colours, deep) : 0;
                        plain += value;
                        weighted += weight * value;
                        weights += weight;
                    }
                }
                long mean = weights > 0 ? (weighted + weights / 2) / weights : (plain + rows * columns / 2) / (rows * columns);
                Samples.Write(result, x * format.Samples() + (channel < colours ? places[channel] : channel), deep, (int)mean);
            }
        }
    }
}
