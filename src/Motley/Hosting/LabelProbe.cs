using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Format;

namespace Motley.Hosting;

/// <summary>What reading one place has shown: which disk is there, and its label or why it gave none.</summary>
internal readonly record struct LabelProbe(object? Identity, FoundLabel? Sighting, string? Problem)
{
    public static LabelProbe Silent => new(null, null, "it does not answer");

    public static async Task<LabelProbe> AtRemoteAsync(string uri, DiskOpener opener, bool isReadOnly)
    {
        try
        {
            await using var disk = await opener.OpenAsync(uri, DiskAccess.Peek);
            var look = await ReadAsync(disk, opener.Identify(uri), isGuess: false, isReadOnly);
            return disk.HasVanished ? Silent : look;
        }
        catch (MotleyException failure)
        {
            return new LabelProbe(null, null, failure.Message.TrimEnd('.'));
        }
    }

    /// <param name="path">Where to look.</param>
    /// <param name="seen">The identities of disks that need no second look.</param>
    /// <param name="hasFittingSize">Given for a mere guess, which is no problem if it has no label.</param>
    /// <param name="isReadOnly">Nothing will be written, so it does not matter who else has used the disk.</param>
    public static async Task<LabelProbe> AtLocalAsync(string path, HashSet<object> seen, Func<long, bool>? hasFittingSize, bool isReadOnly)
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
            return await ReadAsync(disk, place.Identity, isGuess: hasFittingSize is not null, isReadOnly);
        }
        catch (MotleyException failure)
        {
            // A disk that is not there needs no explaining.
            return new LabelProbe(null, null, failure.Error == MotleyError.NotFound ? null : failure.Message.TrimEnd('.'));
        }
    }

    private static async Task<LabelProbe> ReadAsync(IDisk disk, object identity, bool isGuess, bool isReadOnly)
    {
        if (await Label.ReadAsync(disk) is not { } label)
        {
            return new LabelProbe(identity, null, isGuess
                ? null
                : "it has no Motley label" + (await DiskOpener.FindSignaturesAsync(disk) is { } held ? $", and holds {held}" : ""));
        }

        return !isReadOnly && await NewTenantAsync(disk, label) is { } tenant
            ? new LabelProbe(
                            identity, null,
                            $"it now holds {tenant}; if that is a mistake, remove it with wipefs, or use motley import --read-only")
            : new LabelProbe(identity, new FoundLabel(disk.Path, label), null);
    }

    /// <summary>
    /// What someone has put on a disk without erasing its labels. Using the disk would destroy it. A signature counts only if
    /// a label zone has been written over, because elsewhere it could be a client's data.
    /// </summary>
    private static async Task<string?> NewTenantAsync(IDisk disk, Label label) =>
        label.Contents is not null && await LabelZones.AreDisturbedAsync(label, disk)
            ? await DiskOpener.FindSignaturesAsync(disk, hasLabel: true)
            : null;
}
