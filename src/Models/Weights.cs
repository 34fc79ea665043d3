namespace Mlic.Native.Models;

/// <summary>The codec finds a model's assembly by this type, since a trimmer follows a type's name and not an assembly's.</summary>
internal static class Weights;
