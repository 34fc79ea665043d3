using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder.Candidates;

/// <summary>How a pixel layer turns an operating point into errors. No form lets a sample's error reach the point's floor.</summary>
internal abstract class LayerForm
{
    /// <summary>
    /// Of the spacing that rate and distortion alone would choose between a sample's values. A layer's errors are copied by its repeats,
    /// and are easier to see than the transform's.
    /// </summary>
    private const double Caution = 0.7;

    /// <summary>Of white. With values further apart than this, the outlines of glyphs break up.</summary>
    private const double WidestSpacing = 0.25;

    public static LayerForm Exact { get; } = new Fixed(default);

    /// <summary>
    /// For graphics. All samples are rounded to a few levels, so what repeated before still does, and a line stays whole.
    /// </summary>
    public static LayerForm Posterised { get; } = new Rounded(1);

    /// <summary>For a regular pattern, whose levels cost far less than their histogram says.</summary>
    public static LayerForm FinelyPosterised { get; } = new Rounded(0.5);

    /// <summary>For refining a base, whose prediction keeps errors from running into streaks.</summary>
    public static LayerForm Uniform { get; } = new Even();

    /// <summary>For what is like a photo. Only busy pixels get the full tolerance.</summary>
    public static LayerForm Textured { get; } = new Masking();

    public static LayerForm Within(Tolerance tolerance) => new Fixed(tolerance);

    /// <summary>The levels of the lowest quality, within a point's floor. Null if their sum of squared errors is above a limit.</summary>
    public static LayerForm? Coarsest(OperatingPoint point, double mostError)
    {
        EncodingJob job = point.Job;
        double spacing = Spacing(job.At(job.Session.Model.CoarsestStep));
        (Levels levels, double error) = Posteriser.Choose(job.Colours, spacing, LargestError(point), job.White);
        return error <= mostError ? new Fixed(default, levels) : null;
    }

    /// <summary>From the step at which every sample is exact to that of the widest spacing.</summary>
    public virtual (double Finest, double Coarsest) RangeFor(EncodingJob job)
    {
        double perStep = IdealSpacing(job.At(1));
        return (0.5 / perStep, WidestSpacing * job.White / perStep);
    }

    public abstract LayerWriter Apply(LayerWriter writer, OperatingPoint point);

    /// <summary>A uniform quantiser's error is a twelfth of its spacing squared, and it saves a bit as that doubles.</summary>
    private static double IdealSpacing(OperatingPoint point) => Caution * Math.Sqrt(6 / Math.Log(2) / point.Price);

    private static double Spacing(OperatingPoint point) => Math.Min(IdealSpacing(point), WidestSpacing * point.Job.White);

    private static int LargestError(OperatingPoint point) => (int)Math.Sqrt(point.MostError);

    /// <summary>The tolerance that has the point's spacing.</summary>
    private static double Levels(OperatingPoint point) => Math.Clamp((Spacing(point) - 1) / 2, 0, LargestError(point));

    private sealed class Fixed(Tolerance tolerance, Levels? rounding = null) : LayerForm
    {
        public override (double Finest, double Coarsest) RangeFor(EncodingJob job) => (1, 1);

        public override LayerWriter Apply(LayerWriter writer, OperatingPoint point) =>
            writer with
            {
                Tolerance = tolerance,
                Rounding = rounding,
            };
    }

    private sealed class Rounded(double spacingShare) : LayerForm
    {
        public override LayerWriter Apply(LayerWriter writer, OperatingPoint point) =>
            writer with
            {
                Rounding = Posteriser.Choose(writer, spacingShare * Spacing(point), LargestError(point), point.Job.White).Levels,
            };
    }

    private sealed class Even : LayerForm
    {
        public override LayerWriter Apply(LayerWriter writer, OperatingPoint point) =>
            writer with
            {
                Tolerance = Tolerance.Between(Levels(point)),
            };
    }

    private sealed class Masking : LayerForm
    {
        /// <summary>The tolerance of calm pixels. Two 8-bit levels leave no mark even in a gradient.</summary>
        private const int CalmLevels = 2;

        /// <summary>A step of more than so many 8-bit levels between neighbours hides the errors beside it.</summary>
        private const int BusyLevels = 12;

        public override LayerWriter Apply(LayerWriter writer, OperatingPoint point)
        {
            int InRange(int levels) => (int)Math.Round((double)levels * point.Job.White / byte.MaxValue);
            double levels = Levels(point);
            int calm = InRange(CalmLevels);
            return writer with
            {
                Tolerance = levels <= calm ? Tolerance.Between(levels) : new(calm, (int)Math.Round(levels), Calm: InRange(BusyLevels)),
            };
        }
    }
}
