using Mlic.Native.WeightLoader;

namespace Mlic.Native.Pipeline;

/// <summary>The models in this assembly. Every one that a release has had stays, since users' streams need it.</summary>
internal static class BuiltInModels
{
    /// <summary>Their resources. The first one encodes.</summary>
    public static string[] Names { get; } = ["default.mlicw"];

    /// <summary>Nothing can alter a resource, so it is not hashed again at every start.</summary>
    public static Model Open(string name) => Model.Open(Resource(name), verify: false);

    public static ulong IdOf(string name) => ModelFile.ReadId(Resource(name));

    public static bool Has(string id) => Array.Exists(Names, name => Container.StreamHeader.Format(IdOf(name)) == id);

    private static Stream Resource(string name) => typeof(BuiltInModels).Assembly.GetManifestResourceStream(name)!;
}
