namespace Motley.Cli.Syntax;

/// <summary>Wrong usage that the parser cannot see, such as flags that contradict each other.</summary>
internal sealed class UsageException(string message) : Exception(message);
