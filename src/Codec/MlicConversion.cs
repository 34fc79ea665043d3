namespace Mlic.Native;

/// <summary>What <see cref="MlicModel.Convert"/> made of a checkpoint, and what it found when it tried the model.</summary>
public sealed class MlicConversion
{
    internal MlicConversion() { }

    /// <summary>As in <see cref="MlicModel.Id"/>.</summary>
    public string ModelId { get; internal init; } = "";

    /// <summary>The number of weights.</summary>
    public long Parameters { get; internal init; }

    /// <summary>The slices of each of the model's files.</summary>
    public int Slices { get; internal init; }

    /// <summary>The rate of a real file of the test photo, at step 1.</summary>
    public double PhotoBitsPerPixel { get; internal init; }

    /// <summary>The PSNR of that file, in decibels.</summary>
    public double PhotoPsnr { get; internal init; }

    /// <summary>
    /// Whether that PSNR shows the model to work. If not, the first of the <see cref="Warnings"/> gives the likely causes.
    /// </summary>
    public bool IsWorkingCodec { get; internal init; }

    /// <summary>The PSNR of a fixed-point decode against a float one. Over 50 dB, they differ by less than an 8-bit level.</summary>
    public double FixedPointPsnr { get; internal init; }

    /// <summary>The share by which fixed point changes the rate.</summary>
    public double FixedPointRateChange { get; internal init; }

    /// <summary>How many times larger the test photo's values could be before any saturates. Under 1, some do.</summary>
    public double Headroom { get; internal init; }

    /// <summary>The layer whose values come nearest to that, by the checkpoint's key and shape of its weights.</summary>
    public string HeadroomLayer { get; internal init; } = "";

    /// <summary>How many layers were rescaled to fit fixed point, which leaves the model's function as it was.</summary>
    public int RescaledLayers { get; internal init; }

    /// <summary>The keys of the tensors that the model does not use, apart from known buffers and the optimiser's state.</summary>
    public IReadOnlyList<string> UnusedTensors { get; internal init; } = [];

    /// <summary>What is amiss, for people to read. It is empty for a sound checkpoint.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];
}
