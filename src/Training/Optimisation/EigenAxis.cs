using Mlic.Native.Kernels.Cpu.Products;

namespace Mlic.Native.Training.Optimisation;

/// <summary>
/// One axis of a tensor seen as [outer, length, inner]: the gradient's covariance along it, and that matrix's eigenvectors.
/// </summary>
internal sealed class EigenAxis
{
    private const float Memory = 0.96f;

    private readonly int outer,
        length,
        inner;
    private readonly float[] covariance;

    /// <summary>One eigenvector in each row, largest first.</summary>
    private readonly float[] basis;

    public EigenAxis(int outer, int length, int inner)
    {
        (this.outer, this.length, this.inner) = (outer, length, inner);
        (covariance, basis) = (new float[length * length], new float[length * length]);
        for (int i = 0; i < length; i++)
            basis[i * length + i] = 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Observe(ReadOnlySpan<float> gradient)
    {
        TensorPrimitives.Multiply(covariance, Memory, covariance);
        if (inner == 1 || outer == 1)
        {
            Matrix rows = inner == 1 ? new Matrix(gradient, outer, length).Transposed : new Matrix(gradient, length, inner);
            Matrices.Multiply(rows, rows.Transposed, covariance, accumulate: true);
            return;
        }

        // A short axis in the middle, the kernel's taps, has far more samples than it needs.
        for (int o = 0; o < outer; o += 1 + outer / 32)
        {
            var rows = new Matrix(gradient[(o * length * inner)..], length, inner);
            Matrices.Multiply(rows, rows.Transposed, covariance, accumulate: true);
        }
    }

    /// <summary>Into the eigenbasis, or back.</summary>
    public void Rotate(ReadOnlySpan<float> source, Span<float> result, bool back)
    {
        var rotation = new Matrix(basis, length, length, isTransposed: back);
        if (inner == 1)
            Matrices.Multiply(new Matrix(source, outer, length), rotation.Transposed, result);
        for (int o = 0; inner > 1 && o < outer; o++)
            Matrices.Multiply(rotation, new Matrix(source[(o * length * inner)..], length, inner), result[(o * length * inner)..]);
    }

    /// <summary>
    /// One step of orthogonal iteration. Where it reorders the eigenvectors, it reorders <paramref name="variances"/> too.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Refine(Span<float> variances, Span<float> spare)
    {
        float trace = 0;
        for (int i = 0; i < length; i++)
            trace += covariance[i * length + i];
        if (!(trace > 1e-30f) || !float.IsFinite(trace))
            return;

        // A little of the identity keeps directions that the gradient never takes independent of the others.
        var images = new float[length * length];
        Matrices.Multiply(new Matrix(basis, length, length), new Matrix(covariance, length, length), images);
        TensorPrimitives.Divide(images, trace, images);
        TensorPrimitives.MultiplyAdd(basis, 1e-6f, images, images);
        int[] order = [.. Enumerable.Range(0, length).OrderByDescending(i => TensorPrimitives.Dot(Row(images, i), Row(basis, i)))];

        variances.CopyTo(spare);
        for (int i = 0; i < length; i++)
        {
            Row(images, order[i]).CopyTo(Row(basis, i));
            Orthonormalize(i);
        }
        for (int o = 0; o < outer; o++)
        {
            for (int i = 0; i < length; i++)
            {
                for (int n = 0, to = (o * length + i) * inner, from = (o * length + order[i]) * inner; n < inner; n++)
                    variances[to + n] = spare[from + n];
            }
        }
    }

    public void Transfer(StateArchive archive)
    {
        archive.Transfer<float>(covariance);
        archive.Transfer<float>(basis);
    }

    private Span<float> Row(float[] matrix, int index) => matrix.AsSpan(index * length, length);

    /// <summary>Gram-Schmidt, again for as long as it cancels most of the row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Orthonormalize(int index)
    {
        Span<float> row = Row(basis, index);
        for (int pass = 0; pass < 4; pass++)
        {
            float before = TensorPrimitives.Norm(row);
            for (int j = 0; j < index; j++)
                TensorPrimitives.MultiplyAdd(Row(basis, j), -TensorPrimitives.Dot(row, Row(basis, j)), row, row);
            float after = TensorPrimitives.Norm(row);
            TensorPrimitives.Divide(row, after + 1e-30f, row);
            if (after > 0.3f * before)
                return;
        }
    }
}
