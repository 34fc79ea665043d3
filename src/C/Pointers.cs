using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Unicode;

namespace Mlic.Native.C;

/// <summary>Takes a C program's pointers, and refuses those that are plainly wrong.</summary>
internal static unsafe class Pointers
{
    public static UTF8Encoding StrictUtf8 { get; } = new(encoderShouldEmitUTF8Identifier: false, throwOnInvalidBytes: true);

    public static ref T To<T>(T* pointer, [CallerArgumentExpression(nameof(pointer))] string name = "")
        where T : unmanaged
    {
        ArgumentNullException.ThrowIfNull(pointer, name);
        return ref *pointer;
    }

    public static Span<T> Span<T>(T* start, nuint count, [CallerArgumentExpression(nameof(start))] string name = "")
        where T : unmanaged =>
        count > int.MaxValue ? throw new MlicException(MlicError.LimitExceeded, $"the size of {name} is {count}, over the limit of 2 GiB")
        : count == 0 ? []
        : MemoryMarshal.CreateSpan(ref To(start, name), (int)count);

    public static string? Text(byte* text) =>
        text is null ? null : StrictUtf8.GetString(MemoryMarshal.CreateReadOnlySpanFromNullTerminated(text));

    /// <summary>As much of a text as fits, in whole characters, and a zero byte.</summary>
    public static void WriteText(string text, Span<byte> room)
    {
        Utf8.FromUtf16(text, room[..^1], out _, out int written);
        room[written] = 0;
    }

    public static nint NewHandle(IDisposable target) => GCHandle.ToIntPtr(GCHandle.Alloc(target));

    public static T Target<T>(nint handle, [CallerArgumentExpression(nameof(handle))] string name = "")
        where T : class =>
        (handle == 0 ? null : GCHandle.FromIntPtr(handle).Target as T)
        ?? throw new ArgumentException("The handle is null, or of another kind.", name);

    public static void Release(nint handle)
    {
        using IDisposable target = Target<IDisposable>(handle);
        GCHandle.FromIntPtr(handle).Free();
    }

    public static CancellationToken Token(nint cancel) => cancel == 0 ? default : Target<CancellationTokenSource>(cancel).Token;
}
