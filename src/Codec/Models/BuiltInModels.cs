using Mlic.Native.Format;
using Mlic.Native.WeightLoader;

namespace Mlic.Native.Models;

/// <summary>The models in this assembly. Every one that a release has had stays, since users' streams need it.</summary>
internal static class BuiltInModels
{
    /// <summary>The id of the oldest.</summary>
    public const string First = "a24dcb6f85bdb5a4";

    /// <summary>The id of the gated one.</summary>
    public const string Second = "ee6a8c2e1998cf5d";

    /// <summary>Their resources, from the newest, which encodes.</summary>
    public static string[] Names { get; } = ["gated-ee6a8c2e1998cf5d.mlicw", "mlicpp-a24dcb6f85bdb5a4.mlicw"];

    /// <summary>Nothing can alter a resource, so it is not hashed again at every start.</summary>
    public static Model Open(string name) => Model.Open(Resource(name), verify: false);

    public static ulong IdOf(string name) => ModelFile.ReadId(Resource(name));

    public static bool Has(string id) => Find(id) is not null;

    /// <summary>The one whose id a user gave in place of a path. A file or folder of that name comes first.</summary>
    public static string? NamedBy(string path) => Path.Exists(path) ? null : Find(path);

    /// <summary>The resource with this id, if any.</summary>
    public static string? Find(string id) => Array.Find(Names, name => FileHeader.Spells(id, IdOf(name)));

    private static Stream Resource(string name) => typeof(BuiltInModels).Assembly.GetManifestResourceStream(name)!;
}
