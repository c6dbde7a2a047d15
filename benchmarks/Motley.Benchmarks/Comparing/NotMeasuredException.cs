namespace Motley.Benchmarks.Comparing;

/// <summary>A figure cannot be had: the machine lacks something, or a program failed. The message says which.</summary>
internal sealed class NotMeasuredException(string message) : Exception(message);
