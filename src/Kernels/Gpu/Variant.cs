namespace Mlic.Native.Kernels.Gpu;

/// <summary>How a product is cut into launches.</summary>
internal enum ProductForm
{
    /// <summary>Whichever suits the layer's size.</summary>
    Auto,

    /// <inheritdoc cref="Products.FusedProduct"/>
    Fused,

    /// <inheritdoc cref="Products.StagedProduct"/>
    Staged,
}

/// <summary>Which of the equivalent kernels the GPU back end runs. In fixed point, all give the same bits.</summary>
/// <param name="FusedDoublings">
/// How often the device doubles <see cref="Products.ProductLauncher.UsualFusedSize"/>, or halves it, before a product is staged.
/// </param>
internal readonly record struct Variant(
    bool FusedOnTensorCores = false,
    bool StagedOnTensorCores = false,
    ProductForm Form = ProductForm.Auto,
    int FusedDoublings = 0
)
{
    /// <summary>Each form on each kind of cores that a device has.</summary>
    public static Variant[] Each(bool hasTensorCores) =>
        hasTensorCores
            ? [.. Each(hasTensorCores: false), new(true, true, ProductForm.Fused), new(true, true, ProductForm.Staged)]
            : [new(Form: ProductForm.Fused), new(Form: ProductForm.Staged)];

    public override string ToString() =>
        Form == ProductForm.Auto
            ? $"{this with { Form = ProductForm.Fused }} and {this with { Form = ProductForm.Staged }}"
            : (Form == ProductForm.Fused ? "fused" : "staged")
                + ((Form == ProductForm.Fused ? FusedOnTensorCores : StagedOnTensorCores) ? " mma" : "");
}
