namespace Mlic.Native.Models;

/// <summary>
/// The models that come with the library, each in an assembly that a program may leave out. Every one that a release has had stays, since
/// users' files need it.
/// </summary>
internal static class BuiltInModels
{
    /// <summary>The id of the oldest.</summary>
    public const string First = "a24dcb6f85bdb5a4";

    /// <summary>The id of the gated one.</summary>
    public const string Second = "ee6a8c2e1998cf5d";

    /// <summary>A trimmer keeps a type only if it sees the name as a constant.</summary>
    private const string Anchor = "Mlic.Native.Models.Weights, Mlic.Native.Model.";

    private static readonly Entry[] All = [new(Second, Type.GetType(Anchor + Second)), new(First, Type.GetType(Anchor + First))];

    /// <summary>Those that this program has, from the newest, which encodes.</summary>
    public static string[] Ids { get; } = Array.FindAll(Array.ConvertAll(All, model => model.Id), id => !IsLeftOut(id));

    /// <summary>Whether the id is a built-in model's, in this program or not.</summary>
    public static bool Has(string id) => IndexOf(id) >= 0;

    public static bool IsLeftOut(string id) => Has(id) && All[IndexOf(id)].Weights is null;

    /// <summary>Whether a user gave a model's id in place of a path. A file or folder of that name comes first.</summary>
    public static bool IsNamedBy(string path) => Has(path) && !Path.Exists(path);

    /// <summary>Nothing can alter a resource, so it is not hashed again at every start.</summary>
    public static Model Open(string id) =>
        Model.Open((All[IndexOf(id)].Weights ?? throw LeftOut(id)).Assembly.GetManifestResourceStream("weights")!, verify: false);

    public static MlicException LeftOut(string id) =>
        new(
            MlicError.WrongModel,
            $"it needs the built-in model {id}, which this program was built without; add that id to MlicModels in its project file"
        );

    private static int IndexOf(string id) => Array.FindIndex(All, model => model.Id.Equals(id, StringComparison.OrdinalIgnoreCase));

    private sealed record Entry(string Id, Type? Weights);
}
