using System.Runtime;

namespace Motley.Cli.Control;

/// <summary>Has another core prepare the code that the same work needed last time, before it is called.</summary>
/// <remarks>
/// The runtime reads a list of methods from a file at the start, and writes a new one at the end. Both are done under a name of this
/// process's own, so no two processes write one file, and a list that does harm does it only once. Without one, the work is only slower.
/// </remarks>
internal sealed class StartupProfile : IDisposable
{
    private readonly string _shared;
    private readonly string _own;

    public StartupProfile(string path)
    {
        (_shared, _own) = (path, $"{path}.{Environment.ProcessId}");
        Try(() => File.Move(_shared, _own, overwrite: true));
        ProfileOptimization.SetProfileRoot(Path.GetDirectoryName(_own)!);
        ProfileOptimization.StartProfile(Path.GetFileName(_own));
        Try(() => File.Delete(_own));
    }

    public void Dispose()
    {
        ProfileOptimization.StartProfile(null);
        Try(() => File.Move(_own, _shared, overwrite: true));
    }

    private static void Try(Action change)
    {
        try
        {
            change();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            // There is no list yet, another command has it, or the folder cannot be written.
        }
    }
}
