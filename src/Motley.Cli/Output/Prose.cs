namespace Motley.Cli.Output;

/// <summary>Turns of phrase that several commands share.</summary>
internal static class Prose
{
    public static string Count(long count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    /// <summary>"a", "a and b", or "a, b and c".</summary>
    public static string List(IEnumerable<string> items, string conjunction = "and") => items.ToArray() switch
    {
        [.. { Length: > 0 } most, var last] => $"{string.Join(", ", most)} {conjunction} {last}",
        var few => string.Concat(few),
    };

    /// <summary>A state's name, in text and in JSON alike.</summary>
    public static string Word(Enum state) => state.ToString().ToLowerInvariant();

    public static string Kind(VolumeStatus volume) => volume.IsThin ? $"thin {volume.Scheme}" : volume.Scheme;

    /// <summary>Completes a sentence whose subject is the volume.</summary>
    public static string Safety(VolumeStatus volume) => (volume.State, volume.FailuresTolerated) switch
    {
        (Health.Failed, _) => "has lost more than it tolerates: what is gone gives errors, never wrong bytes",
        (Health.Healthy, 0) => "has no redundancy",
        (Health.Healthy, var disks) => $"can lose any {Count(disks, "disk")}",
        (_, 0) => "is whole, but has no redundancy left",
        (_, var disks) => $"can lose {Count(disks, "more disk")}",
    };
}
