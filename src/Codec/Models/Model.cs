using Mlic.Native.Entropy;
using Mlic.Native.Format;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.WeightLoader;

namespace Mlic.Native.Models;

/// <summary>A model file with its networks built and its tables ready. Weights are packed later, by each back end.</summary>
internal sealed class Model : IDisposable
{
    private readonly int[] floatMedians,
        fixedMedians;
    private int users = 1;

    private Model(ModelFile file)
    {
        File = file;
        foreach (Parameter parameter in file.Parameters)
            WeightCount += parameter.Count;
        Networks = ModelFamilies.Build(Description.Family, file.Parameters, Description.Traits);
        FrequencyTable[] tables = [.. Description.HyperFrequencies.Select(frequencies => new FrequencyTable(frequencies))];
        HyperCoder = new HyperCoder(tables, Networks.HasSmoothHyperLatent);
        if (tables.Length != Networks.HyperPrior.Channels)
            throw new InvalidDataException("the model's frequency tables do not match its hyper-latent");
        floatMedians = Networks.HyperPrior.Medians.Words(NumberFormat.Float);
        fixedMedians = Networks.HyperPrior.Medians.Words(NumberFormat.Fixed);
    }

    public ModelFile File { get; }

    public ModelDescription Description => File.Description;

    public CodecModel Networks { get; }

    public HyperCoder HyperCoder { get; }

    public long WeightCount { get; }

    /// <summary>The encoder's measurement of how the model trades error for bits, once it has needed one.</summary>
    public System.Runtime.CompilerServices.StrongBox<double>? Lambda { get; set; }

    /// <summary>The encoder's answer to <see cref="ModelDescription.BearsLargeTiles"/>, once it has needed one.</summary>
    public bool? BearsLargeTiles { get; set; }

    public string Id => FileHeader.Format(File.Id);

    /// <summary>Whether it was trained for the <see cref="Imaging.VisualError"/>.</summary>
    public bool IsVisual => Description.Provenance.GetValueOrDefault("distortion") == Imaging.VisualError.Name;

    public int Slices => Networks.EntropyModel.SliceWidths.Count;

    /// <summary>That of quality 100, as a file would hold it.</summary>
    public double FinestStep => StepAt(100).Value;

    /// <summary>That of quality 0.</summary>
    public double CoarsestStep => StepAt(0).Value;

    /// <summary>The built-in model that encodes.</summary>
    public static Model BuiltIn() => BuiltInModels.Open(BuiltInModels.Ids[0]);

    /// <param name="path">A file, a built-in model's id, or null for <see cref="BuiltIn"/>.</param>
    public static Model Open(string? path) =>
        path is null ? BuiltIn()
        : BuiltInModels.IsNamedBy(path) ? BuiltInModels.Open(path)
        : Open(Seekable.Of(System.IO.File.OpenRead(path)));

    public static Model Open(Stream stream, bool verify = true)
    {
        try
        {
            return new Model(ModelFile.Open(stream, verify));
        }
        catch (InvalidDataException error)
        {
            stream.Dispose();
            throw Invalid(error);
        }
    }

    /// <summary>What a model file says of a design that has yet to be trained.</summary>
    public static ModelDescription Describe(Design design) => new() { Family = design.Family, Traits = design.Traits };

    /// <summary>Writes a model file, with the hyper-latent's tables, after checking that the tensors make a model.</summary>
    public static void Save(Stream output, ModelDescription description, IReadOnlyList<Parameter> parameters, bool half = false)
    {
        CodecModel networks = ModelFamilies.Build(description.Family, parameters, description.Traits);
        description = description with { HyperFrequencies = HyperTables.Build(networks.HyperPrior) };
        // Only filters are worth halving, and only they are averaged over enough terms to bear it.
        ModelFileWriter.Write(output, description, parameters, parameter => half && parameter.Dimensions.Length == 4);
    }

    public static MlicException Invalid(InvalidDataException error) => new(MlicError.InvalidModel, error.Message, error);

    /// <summary>Steps run geometrically from quality 0 to quality 100, or from each of those to the default's own step.</summary>
    public Step StepAt(double quality)
    {
        (double first, double last, double coarse, double fine) = Stretch(isUpper: quality > Description.DefaultQuality);
        return Step.Nearest(coarse * Math.Pow(fine / coarse, (quality - first) / (last - first)));
    }

    /// <summary>The inverse of <see cref="StepAt"/>, which goes on beyond 0 and 100.</summary>
    public double QualityAt(double step)
    {
        (double first, double last, double coarse, double fine) = Stretch(isUpper: step < Description.DefaultStep);
        return first + (last - first) * Math.Log(step / coarse) / Math.Log(fine / coarse);
    }

    /// <summary>The hyper-latent's medians at every position.</summary>
    public Tensor Medians(Executor executor, int height, int width, NumberFormat format) =>
        executor
            .Upload(new Shape(1, 1, floatMedians.Length, format), format == NumberFormat.Fixed ? fixedMedians : floatMedians)
            .Broadcast(height, width);

    /// <summary>Packs the weights that encoding and decoding will use.</summary>
    /// <param name="analysis">The analysis's level of tiles. If not zero, it runs in fixed point.</param>
    public void Prepare(IKernels kernels, TileChoice tiles = default, int analysis = 0)
    {
        foreach (Layer layer in Networks.Layers)
        {
            int level = layer.Part == Part.Analysis ? analysis : tiles.LevelOf(layer.Part);
            kernels.Prepare(TileChoice.Apply(layer.Op, level), layer.IsEncoderOnly && level == 0 ? NumberFormat.Float : NumberFormat.Fixed);
        }
    }

    /// <summary>Adds an owner, who must dispose of the model too.</summary>
    public Model Share()
    {
        Interlocked.Increment(ref users);
        return this;
    }

    public void Dispose()
    {
        if (Interlocked.Decrement(ref users) == 0)
            File.Dispose();
    }

    /// <summary>Two qualities and their steps.</summary>
    private (double, double, double, double) Stretch(bool isUpper) =>
        Description.DefaultStep is not { } middle ? (0, 100, Description.CoarsestStep, Description.FinestStep)
        : isUpper ? (Description.DefaultQuality, 100, middle, Description.FinestStep)
        : (0, Description.DefaultQuality, Description.CoarsestStep, middle);
}
