using System.Runtime.InteropServices;
using Mlic.Native.Conversion;
using Mlic.Native.Imaging;
using Mlic.Native.Models;
using Mlic.Native.WeightLoader;

namespace Mlic.Native;

/// <summary>
/// A .mlicw model, checked against its id. Any number of codecs may share it through <see cref="MlicCodecOptions.Models"/>, and it stays
/// open until it and all of them have been disposed of.
/// </summary>
public sealed class MlicModel : IDisposable
{
    private readonly Lock lifetime = new();
    private Model? model;

    private MlicModel(Model model) => (this.model, Id) = (model, model.Id);

    /// <summary>Sixteen hexadecimal digits that identify the weights, as in <see cref="MlicInfo.ModelId"/>.</summary>
    public string Id { get; }

    /// <summary>The ids of the built-in models that this program has, from the one that encodes by default.</summary>
    public static IReadOnlyList<string> BuiltInIds => [.. BuiltInModels.Ids];

    /// <summary>Whether a file that starts with these bytes is a .mlicw model. Its first 16 are enough.</summary>
    public static bool HasSignature(ReadOnlySpan<byte> start) => start.StartsWith(ModelFile.Signature);

    /// <summary>Opens a file, from which weights are read as they are needed.</summary>
    /// <param name="path">
    /// The file, or a built-in model's id. If a file is overwritten meanwhile, a call gives the original's result or an error.
    /// </param>
    /// <exception cref="MlicException">It is not a valid model.</exception>
    /// <exception cref="IOException">It cannot be read.</exception>
    public static MlicModel Load(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        return new(Model.Open(path));
    }

    /// <summary>Takes a model from memory, without a copy if that is an array.</summary>
    /// <param name="bytes">The bytes of a .mlicw file. If they change meanwhile, a call gives the original's result or an error.</param>
    /// <exception cref="MlicException">They are not a valid model.</exception>
    public static MlicModel Load(ReadOnlyMemory<byte> bytes)
    {
        ArraySegment<byte> array = MemoryMarshal.TryGetArray(bytes, out ArraySegment<byte> own) ? own : bytes.ToArray();
        return new(Model.Open(new MemoryStream(array.Array ?? [], array.Offset, array.Count, writable: false)));
    }

    /// <summary>Reads a model into memory.</summary>
    /// <param name="input">Read from its position to its end, and left open.</param>
    /// <exception cref="MlicException">It is not a valid model.</exception>
    public static MlicModel Load(Stream input)
    {
        ArgumentNullException.ThrowIfNull(input);
        var copy = new MemoryStream();
        input.CopyTo(copy);
        return Load(copy.GetBuffer().AsMemory(0, (int)copy.Length));
    }

    /// <summary>Reads a model into memory, with no blocking I/O.</summary>
    /// <param name="cancellationToken">Checked between reads.</param>
    /// <inheritdoc cref="Load(Stream)"/>
    public static async Task<MlicModel> LoadAsync(Stream input, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(input);
        var copy = new MemoryStream();
        await input.CopyToAsync(copy, cancellationToken).ConfigureAwait(false);
        return Load(copy.GetBuffer().AsMemory(0, (int)copy.Length));
    }

    /// <summary>Turns an MLIC++ checkpoint into a .mlicw file, and tries the result on a photo. Nothing in the checkpoint is run.</summary>
    /// <param name="checkpoint">A PyTorch or safetensors file, from its position on. It is left open.</param>
    /// <param name="output">Where the model goes. Nothing is written unless it converts.</param>
    /// <param name="cancellationToken">Checked between kernels.</param>
    /// <returns>What was found. Show its warnings to the user.</returns>
    /// <exception cref="MlicException">The checkpoint is damaged, or of another architecture.</exception>
    public static MlicConversion Convert(Stream checkpoint, Stream output, CancellationToken cancellationToken = default) =>
        ConvertWith(checkpoint, output, new(), cancellationToken);

    /// <summary><see cref="Convert"/>, with options.</summary>
    /// <inheritdoc cref="Convert"/>
    public static MlicConversion ConvertWith(
        Stream checkpoint,
        Stream output,
        ConvertOptions options,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(checkpoint);
        ArgumentNullException.ThrowIfNull(output);
        ArgumentNullException.ThrowIfNull(options);
        return CheckpointConverter.Convert(checkpoint, output, Limits.Threads(options.Threads), cancellationToken);
    }

    /// <summary>Says what the model is, and what it costs to run.</summary>
    public MlicModelInfo Describe()
    {
        using Model shared = Share();
        return new MlicModelInfo(shared);
    }

    /// <summary>Lets go of the model. Codecs that were given it keep it.</summary>
    public void Dispose()
    {
        lock (lifetime)
        {
            model?.Dispose();
            model = null;
        }
    }

    internal Model Share()
    {
        lock (lifetime)
            return model?.Share() ?? throw new ObjectDisposedException(nameof(MlicModel));
    }
}
