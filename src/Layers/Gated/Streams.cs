namespace Mlic.Native.Layers.Gated;

/// <summary>
/// The two maps that each part of this family passes on. A picture and its negative are about equally likely, so the signal should
/// change sign with the picture, and the state should not.
/// </summary>
/// <param name="Signal">It carries the picture. Only linear filters and gates act on it.</param>
/// <param name="State">It describes the signal: edges, their directions, and how busy a place is. It may not exist yet.</param>
internal readonly record struct Streams(Tensor Signal, Tensor State);

/// <summary>The channels of <see cref="Streams"/>. A state that does not exist has none.</summary>
internal readonly record struct StreamWidths(int Signal, int State);
