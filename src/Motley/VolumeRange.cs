namespace Motley;

/// <summary>A run of a volume's bytes that are all data or all hole.</summary>
/// <param name="OffsetBytes">Where in the volume the run starts.</param>
/// <param name="LengthBytes">How long the run is.</param>
/// <param name="HoldsData">False if the run is a hole, which reads as zeros.</param>
public readonly record struct VolumeRange(long OffsetBytes, long LengthBytes, bool HoldsData);
