using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>Chooses a product's form from its size, and launches it.</summary>
/// <param name="bandWords">A staged product whose matrices would be larger than this runs in bands of rows.</param>
internal sealed class ProductLauncher(IGpuDevice device, WorkBuffer work, int bandWords)
{
    /// <summary>A launch of this many groups gives each multiprocessor of a large device one.</summary>
    public const int FullLaunch = 128;

    /// <summary>The largest <see cref="FusedSize"/> that is fused on a device that has not measured its own.</summary>
    public const int UsualFusedSize = 256;

    /// <summary>A gather of fewer threads than this leaves a large device mostly idle.</summary>
    private const int FullGather = 1 << 15;

    /// <param name="product">All of it but what depends on the rows of the output.</param>
    /// <param name="bindings">All but the output and the work buffer.</param>
    public void Run(Operator op, Variant variant, ProductArguments product, Bindings bindings, in Tensor output)
    {
        bool isWinograd = product.Components > 1,
            isLarge = product.Components == LargeTile.Components;
        int side =
            isLarge ? LargeTile.Side
            : isWinograd ? 2
            : 1;
        int lineRows = isWinograd ? Groups.Count(output.Width / product.Upscale, side) : output.Shape.Columns / product.Upscale;
        int lineHeight = side * product.Upscale,
            lines = Groups.Count(output.Height, lineHeight);
        bool isFused =
            variant.Form == ProductForm.Auto
                ? FusedSize(product, (long)lines * lineRows) <= Math.ScaleB(UsualFusedSize, variant.FusedDoublings)
                : variant.Form == ProductForm.Fused;
        isFused &= !isLarge;

        // A fused product's warp takes a row.
        product.LaneShift = isWinograd ? 3 : 5;
        ProductSet set =
            output.Format == NumberFormat.Float ? ProductSet.Float
            : (isFused ? variant.FusedOnTensorCores : variant.StagedOnTensorCores) ? ProductSet.Tensor
            : ProductSet.Fixed;
        ProductKernels kernels =
            op is Gdn ? set.Gdn
            : isLarge ? set.LargeTiles
            : isWinograd ? set.Winograd
            : set.Direct;

        // Bands are of equal height, so that the last is no sliver.
        int rowWords = product.Components * (product.Steps * ProductArguments.WordsPerStep + 1 + (isWinograd ? product.PaddedFilters : 0));
        int bands = isFused ? 1 : Groups.Count(lines, Math.Max(1, bandWords / rowWords / lineRows));
        int bandHeight = Groups.Count(lines, bands) * lineHeight;
        for (int top = output.Top; top < output.Top + output.Height; top += bandHeight)
        {
            Tensor rows = output.Rows(top, Math.Min(top + bandHeight, output.Top + output.Height));
            (product.Output, product.Grid) = (rows.Layout, (op as Convolution)?.Grid(rows.Layout) ?? rows.Layout);
            product.Rows = Groups.Count(rows.Height, lineHeight) * lineRows;
            bindings = bindings with { Output = rows };
            if (isFused)
                device.Launch(
                    kernels.Fused!,
                    Groups.Count(product.Rows, FusedProduct.Rows) * Groups.Count(product.Filters, FusedProduct.Filters),
                    bindings,
                    product
                );
            else
                Stage(kernels, product, bindings, rowWords, output.Format);
        }
    }

    /// <summary>What a fused product's time follows, once it fills the device: the steps of a row that its groups gather.</summary>
    private static long FusedSize(in ProductArguments product, long rows) =>
        (long)Groups.Count(rows, FusedProduct.Rows)
        * Groups.Count(product.Filters, FusedProduct.Filters)
        * Groups.Count(product.Components * product.Steps, FusedProduct.Rows);

    /// <summary>
    /// Four lanes read a whole cache line of a row. More would each have too little to do, so they come only to fill the device.
    /// </summary>
    private static int GatherLaneShift(in ProductArguments product, int columns, NumberFormat format)
    {
        int turns = Groups.Count(product.Length, format == NumberFormat.Fixed ? 8 : 4),
            shift = columns > 1 && turns <= 2 ? 1 : 2;
        while (columns << shift < Groups.Lanes && 2 << shift <= turns && (long)product.Rows * columns << shift < FullGather)
            shift++;
        return shift;
    }

    private static long StagedGroups(in ProductArguments product, long rows) =>
        (long)Groups.Count(rows, StagedProduct.Side) * (product.PaddedFilters / StagedProduct.Side) * product.Components;

    private void Stage(ProductKernels kernels, ProductArguments product, Bindings bindings, int rowWords, NumberFormat format)
    {
        product.PaddedRows = Groups.Count(product.Rows, StagedProduct.Side) * StagedProduct.Side;
        int leftWords = checked(product.Components * product.Steps * product.PaddedRows * ProductArguments.WordsPerStep);
        product.Exponents = format == NumberFormat.Fixed ? leftWords : 0;
        product.Sums = leftWords + product.Components * product.PaddedRows;
        bindings = bindings with { Work = work.Reserve(checked(product.PaddedRows * rowWords)) };
        bool isLarge = product.Components == LargeTile.Components;
        int columns = product.Components > 1 ? 4 : 1;
        product.LaneShift = GatherLaneShift(product, columns, format);
        int gatheredRows = isLarge ? 1 : IScheme.Threads / columns >> product.LaneShift;
        device.Launch(kernels.Gather, product.PaddedRows / gatheredRows, bindings, product);
        device.Launch(kernels.Staged, (int)StagedGroups(product, product.Rows), bindings, product);
        if (kernels.Finish is { } finish)
            device.Launch(finish, Groups.Count((long)product.Rows * Groups.Count(product.Filters, 4), finish.Threads), bindings, product);
    }
}
