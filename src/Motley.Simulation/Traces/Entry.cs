using Motley.Simulation.Workloads;

namespace Motley.Simulation.Traces;

/// <summary>A request as its trace gives it.</summary>
/// <param name="Line">Where the file has it.</param>
/// <param name="TimeNs">By the trace's own clock, whose readings may fit neither a double nor a long.</param>
/// <param name="Operation">What it asks for.</param>
/// <param name="Range">Which bytes.</param>
internal readonly record struct Entry(long Line, decimal TimeNs, Operation Operation, UnitRange Range);

/// <summary>Bytes of one of a trace's <see cref="Units"/>. A flush has the default, which is empty.</summary>
internal readonly record struct UnitRange(int Unit, long OffsetBytes, int LengthBytes);
