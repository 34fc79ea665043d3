namespace Mlic.Native.Layers;

/// <summary>The width and kernel size that a new layer gets. In a model file, the layer's tensors overrule both.</summary>
internal readonly record struct LayerSize(int Outputs, int Kernel = 1)
{
    /// <summary>Whether the layer's neighbours decide its width, so that a tensor of another is an error.</summary>
    public bool IsExact { get; private init; }

    public static LayerSize Exact(int outputs, int kernel = 1) => new(outputs, kernel) { IsExact = true };
}

/// <summary>One dimension of a tensor. A plain number must match.</summary>
internal readonly record struct Dimension(int Length, bool IsExact)
{
    public static implicit operator Dimension(int length) => new(length, IsExact: true);

    /// <summary>A new tensor gets this length, and one in a model file may have any.</summary>
    public static Dimension Free(int length) => new(length, IsExact: false);
}
