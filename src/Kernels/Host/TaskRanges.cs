using System.Runtime.InteropServices;

namespace Mlic.Native.Kernels.Host;

/// <summary>
/// Deals a job's tasks to threads. Each has a run of neighbouring tasks, so that from layer to layer it meets the rows that its own cache
/// holds. One that has finished its run takes from the far end of another's.
/// </summary>
internal sealed class TaskRanges(int threads)
{
    private readonly Range[] ranges = new Range[threads];

    public void Deal(int tasks)
    {
        for (long n = 0; n < threads; n++)
            Volatile.Write(ref ranges[n].Bounds, (tasks * n / threads) | (tasks * (n + 1) / threads) << 32);
    }

    public bool TryTake(int thread, out int task)
    {
        for (int n = 0; n < threads; n++)
        {
            ref long bounds = ref ranges[(thread + n) % threads].Bounds;
            for (long seen = Volatile.Read(ref bounds); (int)seen < (int)(seen >> 32); seen = Volatile.Read(ref bounds))
            {
                task = n == 0 ? (int)seen : (int)(seen >> 32) - 1;
                if (Interlocked.CompareExchange(ref bounds, n == 0 ? seen + 1 : seen - (1L << 32), seen) == seen)
                    return true;
            }
        }
        task = 0;
        return false;
    }

    /// <summary>It has a cache line to itself.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 128)]
    private struct Range
    {
        /// <summary>The first task that is left, and in the upper half the end.</summary>
        [FieldOffset(64)]
        public long Bounds;
    }
}
