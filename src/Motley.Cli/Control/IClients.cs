using Motley.Cli.Attaching;

namespace Motley.Cli.Control;

/// <summary>Whoever may be using a pool's volumes.</summary>
internal interface IClients
{
    /// <summary>Those of a pool that is not served.</summary>
    static IClients None { get; } = new Nobody();

    /// <summary>Keeps them out of a volume until the result is disposed.</summary>
    /// <exception cref="MotleyException">One of them has it open.</exception>
    Task<IDisposable?> KeepOutAsync(string volume);

    /// <summary>Freezes the file systems that are mounted on this host from some volumes, until the result is disposed.</summary>
    Task<FrozenFileSystems> FreezeAsync(IEnumerable<string> volumes) => Task.FromResult(new FrozenFileSystems());

    /// <summary>A pool that had one of its own volumes for a disk would wait for itself.</summary>
    /// <exception cref="MotleyException">The path or URI is one way to such a volume.</exception>
    void RefuseIfOwn(string disk)
    {
    }

    private sealed class Nobody : IClients
    {
        public Task<IDisposable?> KeepOutAsync(string volume) => Task.FromResult<IDisposable?>(null);
    }
}
