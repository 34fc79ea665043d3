using Mlic.Native.Format;
using Mlic.Native.WeightLoader;

namespace Mlic.Native.Models;

/// <summary>A codec's models. Those of a folder, and the built-in ones, are opened only when a call needs them.</summary>
internal sealed class ModelSet : IDisposable
{
    private readonly List<Entry> entries = [];

    /// <summary>Takes over one model.</summary>
    public ModelSet(Model model) => Add(model);

    public ModelSet(MlicCodecOptions options)
    {
        try
        {
            foreach (MlicModel model in options.Models ?? [])
                Add(model?.Share() ?? throw new ArgumentException("One of the models is null.", nameof(options)));
            bool isFolder = Directory.Exists(options.ModelPath);
            if (isFolder)
                AddFolder(options.ModelPath!);
            else if (options.ModelPath is not null)
                Add(Model.Open(options.ModelPath));
            Named = entries.Select(entry => FileHeader.Format(entry.Id)).Distinct().Count();

            // One file is in place of the built-in models.
            foreach (string id in options.ModelPath is null || isFolder ? BuiltInModels.Ids : [])
                entries.Add(new Entry(Convert.ToUInt64(id, 16), () => BuiltInModels.Open(id)));
            if (entries.Count == 0)
                throw new MlicException(
                    MlicError.WrongModel,
                    "this program was built without the built-in models; name a model, or add one to MlicModels in its project file"
                );
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>How many different models the options named.</summary>
    public int Named { get; }

    /// <summary>The id of the model that encodes, unless a call names another.</summary>
    public string FirstId => FileHeader.Format(entries[0].Id);

    /// <param name="id">Null is the first.</param>
    public Model Find(string? id)
    {
        Entry? entry = id is null ? entries[0] : entries.Find(each => FileHeader.Spells(id, each.Id));
        lock (entries)
            return entry is null ? throw Missing(id!) : entry.Model ??= entry.Open();
    }

    public void Dispose()
    {
        foreach (Entry entry in entries)
            entry.Model?.Dispose();
    }

    /// <summary>Reads one file of a folder, and names it in any error.</summary>
    private static T Naming<T>(string file, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is InvalidDataException or MlicException or IOException or UnauthorizedAccessException)
        {
            throw new MlicException(MlicError.InvalidModel, $"{Path.GetFileName(file)}: {error.Message}", error);
        }
    }

    private static Model OpenExpecting(string file, ulong id)
    {
        Model model = Model.Open(file);
        if (model.File.Id == id)
            return model;
        model.Dispose();
        throw new InvalidDataException("it was replaced by another model after its folder was read");
    }

    private void Add(Model model) => entries.Add(new Entry(model.File.Id, () => model) { Model = model });

    private void AddFolder(string folder)
    {
        string[] files = Directory.GetFiles(folder, "*.mlicw", new EnumerationOptions { MatchCasing = MatchCasing.CaseInsensitive });
        if (files.Length == 0)
            throw new MlicException(MlicError.InvalidModel, "the folder holds no .mlicw file");
        foreach (string file in files.Select(Path.GetFullPath).Order(StringComparer.Ordinal))
        {
            ulong id = Naming(file, () => ModelFile.ReadId(File.OpenRead(file)));
            entries.Add(new Entry(id, () => Naming(file, () => OpenExpecting(file, id))));
        }
    }

    private MlicException Missing(string id)
    {
        if (BuiltInModels.IsLeftOut(id))
            return BuiltInModels.LeftOut(id);
        string held = string.Join(" or ", entries.Select(entry => FileHeader.Format(entry.Id)).Distinct());
        string remedy = BuiltInModels.Has(id) ? "that is a built-in model, so name none" : "name the .mlicw file that it was encoded with";
        return new MlicException(MlicError.WrongModel, $"it needs the model {id}, not {held}; {remedy}") { Remedy = Remedy.ChooseModel };
    }

    private sealed record Entry(ulong Id, Func<Model> Open)
    {
        public Model? Model { get; set; }
    }
}
