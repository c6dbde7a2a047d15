using System.Globalization;
using Motley.Devices.Linux;

namespace Motley.Cli.Attaching;

/// <summary>A process, told from later ones with its id by the time at which it started.</summary>
internal sealed record ProcessMark(int Id, ulong? StartTicks)
{
    /// <summary>The numbers of fields in proc_pid_stat(5).</summary>
    private const int StateField = 3, FlagsField = 9, StartField = 22;

    /// <summary>Where the id has its meaning.</summary>
    public string? Namespace { get; init; } = OwnNamespace;

    private static string? OwnNamespace => KernelFiles.LinkTarget("/proc/self/ns/pid");

    public static ProcessMark Of(int id) => new(id, Field($"/proc/{id}", StartField));

    /// <summary>The kernel's flags for each thread of a process.</summary>
    public static IEnumerable<ulong> ThreadFlags(int id) =>
        KernelFiles.Folders($"/proc/{id}/task").Select(thread => Field(thread, FlagsField)).OfType<ulong>();

    /// <summary>One that cannot be seen from here is not taken for dead.</summary>
    public bool IsRunning() => Namespace != OwnNamespace || this == Of(Id);

    /// <summary>Null for a process that has ended. The second field is its name, which may hold any character.</summary>
    private static ulong? Field(string folder, int number) =>
        KernelFiles.Text($"{folder}/stat").Split(") ")[^1].Split(' ') is [not ("Z" or "X"), _, ..] fields
            ? ulong.Parse(fields[number - StateField], CultureInfo.InvariantCulture)
            : null;
}
