using Motley.Hosting;

namespace Motley.Cli.Control;

/// <summary>A pool's files under <c>run/</c> in Motley's home. They mean something only while a process holds them.</summary>
internal sealed class RunFiles(string home, string pool)
{
    private readonly string _home = Path.GetFullPath(home);

    public string Pool => pool;

    public string ControlSocket => Named("control");

    public string Turn => Named("turn");

    public string NbdSocket => Named("sock");

    /// <summary>For a <see cref="StartupProfile"/>. It serves every pool, and no pool's name starts with a dot.</summary>
    public string StatusProfile => Path.Combine(Folder, ".status-profile");

    private string Folder => Path.Combine(_home, "run");

    /// <summary>No pool's name has an '@', so these never meet another pool's files.</summary>
    public string OfVolume(string volume, string extension) => Path.Combine(Folder, $"{pool}@{volume}.{extension}");

    public void MakeFolder() => Guarded(() =>
    {
        // The mode goes only to the last folder of a path.
        Directory.CreateDirectory(_home, LockFile.OwnerOnlyFolder);
        return Directory.CreateDirectory(Folder, LockFile.OwnerOnlyFolder);
    });

    /// <summary>Returns null if another command or a server has the turn.</summary>
    public LockFile? TryTakeTurn()
    {
        MakeFolder();
        return Guarded(() => LockFile.TryTake(Turn));
    }

    private string Named(string extension) => Path.Combine(Folder, $"{pool}.{extension}");

    private T Guarded<T>(Func<T> access)
    {
        try
        {
            return access();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new MotleyException(
                MotleyError.Unavailable,
                $"Motley cannot use {Folder}: {failure.Message} Nothing was changed. Mend that, or set MOTLEY_HOME.");
        }
    }
}
