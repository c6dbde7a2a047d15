using Motley.Disks;
using Motley.Disks.Linux;
using Motley.Disks.Remote;
using Motley.Format;
using Motley.Runtime;

namespace Motley.Hosting;

/// <summary>What reading one place has shown: which disk is there, and its label or why it gave none.</summary>
internal readonly record struct Look(object? Identity, Sighting? Sighting, string? Problem)
{
    /// <summary>A label ends before this, which is where an MBR's table starts.</summary>
    private const int PastLabelBytes = 440;

    public static Look Silent => new(null, null, "it does not answer");

    public static async Task<Look> AtRemoteAsync(string uri, DiskOpener opener)
    {
        try
        {
            await using var disk = await opener.OpenAsync(uri, DiskAccess.Peek);
            var look = await ReadAsync(disk, opener.Identify(uri), isGuess: false);
            return disk.HasVanished ? Silent : look;
        }
        catch (MotleyException failure)
        {
            return new Look(null, null, failure.Message.TrimEnd('.'));
        }
    }

    /// <param name="path">Where to look.</param>
    /// <param name="seen">The identities of disks that need no second look.</param>
    /// <param name="hasFittingSize">Given for a mere guess, which is no problem if it has no label.</param>
    public static async Task<Look> AtLocalAsync(string path, HashSet<object> seen, Func<long, bool>? hasFittingSize)
    {
        try
        {
            if (hasFittingSize is not null && FileStatus.Of(path)?.Kind is not (FileKind.Regular or FileKind.BlockDevice))
            {
                return default;
            }

            var place = DiskPath.Check(path);
            if (hasFittingSize?.Invoke(place.SizeBytes) == false || seen.Contains(place.Identity))
            {
                return default;
            }

            await using var disk = FileDisk.Open(path, DiskAccess.Peek);
            return await ReadAsync(disk, place.Identity, isGuess: hasFittingSize is not null);
        }
        catch (MotleyException failure)
        {
            // A disk that is not there needs no explaining.
            return new Look(null, null, failure.Error == MotleyError.NotFound ? null : failure.Message.TrimEnd('.'));
        }
    }

    private static async Task<Look> ReadAsync(IDisk disk, object identity, bool isGuess)
    {
        if (await Label.ReadAsync(disk) is not { } label)
        {
            return new Look(identity, null, isGuess
                ? null
                : "it has no Motley label" + (await DiskOpener.FindSignaturesAsync(disk) is { } held ? $", and holds {held}" : ""));
        }

        return await NewTenantAsync(disk) is { } tenant
            ? new Look(identity, null, $"it now holds {tenant}; if that is a mistake, remove it with wipefs")
            : new Look(identity, new Sighting(disk.Path, label), null);
    }

    /// <summary>
    /// What someone has put on a disk without erasing both labels. Using the disk would destroy it. A signature counts only if
    /// the zeros beside a label have been written over, because elsewhere it could be a client's data.
    /// </summary>
    private static async Task<string?> NewTenantAsync(IDisk disk)
    {
        var zone = new byte[Math.Min(disk.SizeBytes, DiskGeometry.LabelZoneBytes)];
        await disk.ReadAsync(0, new Memory<byte>[] { zone });
        var end = zone.Length > Claim.OffsetBytes && Claim.Decode(zone.AsSpan(Claim.OffsetBytes)) is not null ? ^Block.Bytes : ^0;
        var isUntouched = Frame.LengthOf(FrameKind.Label, zone) > 0 && !zone.AsSpan(PastLabelBytes..end).ContainsAnyExcept((byte)0);
        await disk.ReadAsync(disk.SizeBytes - zone.Length, new Memory<byte>[] { zone });
        return isUntouched && !zone.AsSpan(..^Block.Bytes).ContainsAnyExcept((byte)0) ? null : await DiskOpener.FindSignaturesAsync(disk);
    }
}
