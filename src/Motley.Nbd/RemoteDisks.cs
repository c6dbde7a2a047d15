using Motley.Nbd.Disks;

namespace Motley.Nbd;

/// <summary>Lets a pool have the exports of NBD servers among its disks.</summary>
public static class RemoteDisks
{
    /// <summary>These options, under which a disk may be named by an <c>nbd</c>, <c>nbds</c>, or <c>nbd[s]+unix</c> URI.</summary>
    public static PoolOptions WithRemoteDisks(this PoolOptions options) => options with { Dialer = NbdDialer.Instance };
}
