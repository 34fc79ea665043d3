using System.Text.Json.Nodes;
using Mlic.Native.Cli.Batches;
using Mlic.Native.Cli.Files;
using Mlic.Native.Pictures;

namespace Mlic.Native.Cli;

/// <summary>The options that every command takes.</summary>
internal sealed class SharedOptions
{
    public Option<string?> Model { get; } =
        new("--model", "-m") { Description = "A .mlicw model, a folder of them, or a built-in model's id", HelpName = "FILE" };

    public Option<int?> Threads { get; } = new("--threads", "-j") { Description = "CPU threads (default: all processors)", HelpName = "N" };

    public Option<MlicDevice> Device { get; } =
        Values.Choice<MlicDevice>(new("--device") { Description = "Where to run (default: auto)", HelpName = "auto|cpu|cuda|opencl" });

    public Option<long?> MaxPixels { get; } =
        new("--max-pixels") { Description = "Refuse larger pictures; takes units, as in 50M (default: 268435456)", HelpName = "N" };

    public Option<bool> Json { get; } = new("--json") { Description = "Print one JSON object" };

    public Option<bool> Quiet { get; } = new("--quiet") { Description = "Print only errors and JSON" };

    public void AddTo(Command root)
    {
        foreach (Option option in new Option[] { Model, Threads, Device, MaxPixels, Json, Quiet })
        {
            option.Recursive = true;
            root.Options.Add(option);
        }
    }
}

/// <summary>What a command is given: its arguments, its terminal, and the means to open what they name.</summary>
internal sealed class Invocation(ParseResult parsed, SharedOptions shared, Terminal terminal, CancellationToken cancellation)
{
    /// <summary>The file name that stands for standard input or output.</summary>
    public const string Standard = "-";

    private MlicCodec? opened;

    public Terminal Terminal { get; } = terminal;

    public CancellationToken Cancellation { get; } = cancellation;

    public bool Json => parsed.GetValue(shared.Json);

    public bool Quiet => parsed.GetValue(shared.Quiet);

    public int Threads => Within(shared.Threads, 1, 1024) ?? Environment.ProcessorCount;

    public MlicCodecOptions CodecOptions =>
        new()
        {
            ModelPath = Get(shared.Model),
            Threads = Threads,
            Device = Get(shared.Device),
            MaxPixels = Within(shared.MaxPixels, 1, long.MaxValue) ?? 1 << 28,
        };

    public T? Get<T>(Option<T> option) => AsPaths(parsed.GetValue(option));

    public T? Get<T>(Argument<T> argument) =>
        parsed.GetValue(argument) is var value && value is "" ? throw new UsageException($"{argument.Name} is empty") : AsPaths(value);

    public string Required(Argument<string> argument) => Get(argument)!;

    /// <summary>Refuses <c>--model</c> where it would have no effect.</summary>
    public void RefuseModel(string because)
    {
        if (Get(shared.Model) is not null)
            throw new UsageException($"{because}, so leave out --model");
    }

    public T? Within<T>(Option<T?> option, T least, T most)
        where T : struct, IComparable<T> =>
        Get(option) is not { } value ? null
        : value.CompareTo(least) >= 0 && value.CompareTo(most) <= 0 ? value
        : throw new UsageException($"{option.Name} runs from {least} to {most}");

    /// <summary>A codec that picks each stream's model by its id.</summary>
    public MlicCodec OpenDecoder() => opened = BlamingTheModel(() => new MlicCodec(CodecOptions));

    /// <summary>A codec that leaves no doubt which model encodes.</summary>
    public MlicCodec OpenCodec()
    {
        MlicCodec codec = OpenDecoder();
        if (codec.NamedModelCount <= 1)
            return codec;
        codec.Dispose();
        throw new UsageException($"{CodecOptions.ModelPath} holds {codec.NamedModelCount} models; name the one to encode with (--model)");
    }

    /// <summary>Does some work that opens the model.</summary>
    public T BlamingTheModel<T>(Func<T> work)
    {
        string? path = CodecOptions.ModelPath;
        try
        {
            return work();
        }
        catch (Exception error)
            when (path is not null && error is not (OperationCanceledException or MlicException { Error: MlicError.DeviceUnavailable }))
        {
            throw FileException.Blame(path, error);
        }
    }

    /// <summary>Says, once, why the codec has passed over a GPU or given one up.</summary>
    public void NoteDevice()
    {
        if (opened?.DeviceNote is not { } reason)
            return;
        Note($"using the CPU: {reason}");
        opened = null;
    }

    public byte[] ReadBytes(string path) => ReadBytes(path, _ => { });

    /// <summary>Reads a .mlic file. One that is none, or claims more bytes than it can have, is refused by its first bytes.</summary>
    public byte[] ReadCoded(string path) => ReadBytes(path, start =>
        {
            try
            {
                MlicCodec.Identify(start);
            }
            catch (MlicException error) when (error.Error == MlicError.Truncated)
            {
                // Metadata may reach beyond those bytes.
            }
        });

    /// <summary>Opens a file that may be too large to read whole. A pipe is read whole all the same, since it cannot seek.</summary>
    public Stream OpenSeekable(string path) =>
        path == Standard || FileStatus.IsSpecial(path) ? new MemoryStream(ReadBytes(path), writable: false) : File.OpenRead(path);

    /// <summary>For a command that has no use for the metadata. Warns of what else is lost.</summary>
    public MlicPicture ReadPicture(string path)
    {
        var reading = new Reading(CodecOptions) { KeepsMetadata = false };
        MlicPicture picture = ReadPicture(path, new Source(ReadBytes(path)), reading);
        Warn(path, reading.Warnings);
        return picture;
    }

    public static MlicPicture ReadPicture(string path, Source source, Reading reading)
    {
        const int LargePictureBytes = 16 << 20;
        MlicPicture picture = FileException.Guard(path, () => PictureReader.Read(source.Take(), reading));

        // Reading leaves copies of the file and of the pixels behind, and the codec's native memory prompts no collection of them.
        if (picture.Pixels.Length > LargePictureBytes)
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive);
        return picture;
    }

    /// <summary>Checks now that an output can be written later.</summary>
    public OutputFile Output(string path, bool force, params string?[] inputs) => Output(path, force, inputs, sparesPictures: false);

    /// <inheritdoc cref="Output(string, bool, string[])"/>
    public OutputFile Output(string path, bool force, string?[] inputs, bool sparesPictures)
    {
        if (OutputFile.NamesStandardOutput(path) && Json)
            throw new UsageException("--json and an output of - would both use standard output");
        return new OutputFile(path, force, [.. inputs, Get(shared.Model)], this, sparesPictures);
    }

    /// <summary>Prints a command's result, for people or as JSON.</summary>
    /// <param name="toError">Whether standard output is taken by a file.</param>
    public void Report(Func<string> text, Func<JsonObject> json, bool toError = false)
    {
        NoteDevice();
        Terminal.ClearStatus();
        if (Json)
            Terminal.Output.WriteLine(json().ToJsonString());
        else if (!Quiet)
            (toError ? Terminal.Error : Terminal.Output).WriteLine(text());
    }

    /// <summary>Something worth knowing that is not the result.</summary>
    public void Note(string message)
    {
        if (!Quiet)
            Terminal.Complain(message);
    }

    /// <summary>Says what was lost of a file.</summary>
    public void Warn(string path, IReadOnlyList<string> warnings)
    {
        foreach (string warning in warnings)
            Note($"{FileException.NameOf(path)}: warning: {warning}");
    }

    /// <summary>A progress bar for one of <paramref name="count"/> items, if a person is watching.</summary>
    public IProgress<double>? Progress(string label, int index = 0, int count = 1) =>
        Terminal.IsInteractive && !Quiet ? new Bar(Terminal, label, index, count) : null;

    private byte[] ReadBytes(string path, Action<Stream> checkStart) => FileException.Guard(path, () =>
        {
            using Stream input = path == Standard ? Terminal.OpenInput() : File.OpenRead(path);
            if (input.CanSeek && input.Length > Array.MaxLength)
                throw new IOException("it is larger than 2 GiB");
            var start = new byte[64];
            int count = input.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
            checkStart(new MemoryStream(start, 0, count));
            var bytes = new MemoryStream(input.CanSeek ? (int)input.Length : 0);
            bytes.Write(start, 0, count);
            input.CopyTo(bytes);
            return bytes.Length == bytes.Capacity ? bytes.GetBuffer() : bytes.ToArray();
        });

    /// <summary>Any text may be a path. Other text has nothing in it that this would change.</summary>
    private static T? AsPaths<T>(T? value) =>
        value switch
        {
            string path => (T)(object)Paths.AsTheSystemOpens(path),
            string[] paths => (T)(object)paths.SelectMany(Paths.Expand).Select(Paths.AsTheSystemOpens).ToArray(),
            _ => value,
        };

    private sealed class Bar(Terminal terminal, string label, int index, int count) : IProgress<double>
    {
        public void Report(double value) =>
            terminal.ShowStatus((index + value) / count, count > 1 ? $"{index + 1}/{count} {label}" : label);
    }
}
