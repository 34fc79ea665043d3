using System.Buffers;

namespace Mlic.Native.PixelLayer;

/// <summary>Lends a tile its large arrays. A picture has hundreds of tiles, and theirs would otherwise pile up as garbage.</summary>
internal sealed class TileMemory : IDisposable
{
    private Action? giveBack;

    /// <summary>Zeros, at least so many.</summary>
    public T[] Take<T>(int count)
        where T : struct
    {
        T[] array = ArrayPool<T>.Shared.Rent(count);
        array.AsSpan(0, count).Clear();
        giveBack += () => ArrayPool<T>.Shared.Return(array);
        return array;
    }

    /// <summary>A hashed table, whose length is part of the format.</summary>
    public T[] Table<T>(int bits)
        where T : struct => Take<T>(1 << bits) is var array && array.Length == 1 << bits ? array : new T[1 << bits];

    public void Dispose()
    {
        giveBack?.Invoke();
        giveBack = null;
    }
}
