using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Devices.Remote;
using Motley.Membership;

namespace Motley.Hosting;

/// <summary>Opens what a user may name as a disk: a path on this host, or the URI of a remote disk.</summary>
internal sealed class DiskOpener(IDialer? dialer)
{
    private IDialer Dialer => dialer ?? throw new MotleyException(
        MotleyError.Refused,
        "A disk is named by a URI, and this program has not asked for remote disks. Nothing was changed. " +
        "Reference Motley.Nbd, and pass options.WithRemoteDisks().");

    /// <summary>A file whose path starts like a URI can be named with <c>./</c> before it.</summary>
    public static bool IsUri(string path) => path.IndexOf("://", StringComparison.Ordinal) is > 0 and var end
        && char.IsAsciiLetter(path[0])
        && path[..end].All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '+' or '-' or '.');

    /// <inheritdoc cref="Signatures.Find"/>
    public static async Task<string?> FindSignaturesAsync(IDisk disk, bool hasLabel = false) =>
        disk is FileDisk ? Signatures.Find(disk.Path, hasLabel) : await RemoteSignatureProbe.FindSignaturesAsync(disk, hasLabel);

    /// <summary>Checks a path or a URI without opening it, and returns it in a form that means the same in every folder.</summary>
    public string Resolve(string path) => IsUri(path) ? Dialer.Resolve(path) : DiskPath.Check(path).Absolute;

    /// <summary>Equal for two names that can be seen to be of one disk without opening it.</summary>
    public object Identify(string path) => IsUri(path) ? Dialer.Identify(path) : FileDisk.Identify(path);

    /// <summary>Throws if there is a URI among the paths and no way to reach it, which must not pass for a missing disk.</summary>
    public void RequireReach(IEnumerable<string> paths) => _ = paths.Any(IsUri) ? Dialer : null;

    /// <summary>A local disk is opened before this returns. A remote one is not exclusive until it is claimed.</summary>
    public async Task<IDisk> OpenAsync(string path, DiskAccess access)
    {
        if (!IsUri(path))
        {
            return FileDisk.Open(path, access);
        }

        var disk = await Dialer.DialAsync(path, access);
        return access == DiskAccess.Exclusive ? new LeasedDisk(disk) : disk;
    }
}
