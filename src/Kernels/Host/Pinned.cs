using System.Buffers;

namespace Mlic.Native.Kernels.Host;

/// <summary>Lends a caller's span to other threads, for the length of a call.</summary>
internal static unsafe class Pinned
{
    /// <param name="bytes">Whoever is lent them writes only if the caller may.</param>
    public static T Lend<T>(ReadOnlySpan<byte> bytes, Func<Memory<byte>, T> use)
    {
        fixed (byte* start = bytes)
        {
            using var loan = new Loan(start, bytes.Length);
            return use(loan.Memory);
        }
    }

    private sealed class Loan(byte* start, int length) : MemoryManager<byte>
    {
        private bool hasEnded;

        public override Span<byte> GetSpan() => hasEnded ? throw new ObjectDisposedException(nameof(Loan)) : new(start, length);

        public override MemoryHandle Pin(int elementIndex = 0) => new(start + elementIndex);

        public override void Unpin() { }

        protected override void Dispose(bool disposing) => hasEnded = true;
    }
}
