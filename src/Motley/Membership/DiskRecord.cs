using Motley.Devices;
using Motley.Format;

namespace Motley.Membership;

/// <summary>What the pool still hopes for from a disk that is out of service. The numbers are part of the disk format.</summary>
internal enum AdminState
{
    /// <summary>It may return, and is waited for until its grace period is over.</summary>
    Expected = 0,

    /// <summary>The pool does without it, but takes it back if it returns.</summary>
    GivenUp = 1,

    /// <summary>The user has failed it, and it stays out even if it is found.</summary>
    Offline = 2,
}

/// <summary>What the pool knew of one disk at some generation.</summary>
/// <param name="Index">The number by which groups name the disk.</param>
/// <param name="Id">The identity in its label.</param>
/// <param name="Geometry">A copy of the geometry in its label, for when the disk is away.</param>
internal sealed record DiskRecord(int Index, Guid Id, DiskGeometry Geometry)
{
    private const int LongestPath = 255;

    /// <summary>Where it was last seen.</summary>
    public string Path { get; init; } = "";

    /// <summary>The last generation that was sent to it, whether or not it arrived.</summary>
    public long SentGeneration { get; init; }

    /// <summary>The last generation that is known to have reached it and every other disk then in service.</summary>
    public long ConfirmedGeneration { get; init; }

    /// <summary>The epoch of the records in its log that have not been checkpointed. It has settled all earlier epochs.</summary>
    public long LogEpoch { get; init; }

    /// <summary>The pool was closed with this disk in service, so its log has no records of that epoch.</summary>
    public bool LogIsEmpty { get; init; }

    public long ChecksumErrors { get; init; }

    public long IoErrors { get; init; }

    public DateTimeOffset? AwaySince { get; init; }

    /// <summary>Why it was taken out of service, unless it only went away.</summary>
    public string Fault { get; init; } = "";

    public AdminState AdminState { get; init; }

    /// <summary>It gets no new slabs, and leaves the pool once it has none.</summary>
    public bool IsLeaving { get; init; }

    /// <summary>The index of the disk that should get its slabs.</summary>
    public int? Successor { get; init; }

    /// <summary>The host or enclosure that it may fail with. Empty if it shares its fate with no other disk.</summary>
    public string Domain { get; init; } = "";

    /// <summary>The small random reads a second that it served when it joined. Zero if it was not tried.</summary>
    public int ProbedIops { get; init; }

    /// <summary>What the user has put in the place of that, or zero.</summary>
    public int GivenIops { get; init; }

    /// <summary>The <see cref="IDisk.Inode"/> that it had when it was last seen.</summary>
    public ulong Inode { get; init; }

    public static DiskRecord Read(BinaryReader reader) => new(reader.ReadInt(), reader.ReadId(), DiskGeometry.Read(reader))
    {
        Path = reader.ReadString(),
        SentGeneration = reader.ReadLong(),
        ConfirmedGeneration = reader.ReadLong(),
        LogEpoch = reader.ReadLong(),
        ChecksumErrors = reader.ReadLong(),
        IoErrors = reader.ReadLong(),
        LogIsEmpty = reader.ReadBoolean(),
        AwaySince = reader.ReadTime(),
        Fault = reader.ReadString(),
        AdminState = (AdminState)reader.ReadInt(),
        IsLeaving = reader.ReadBoolean(),
        Successor = reader.ReadInt() is > 0 and var successor ? successor - 1 : null,
        Domain = reader.ReadString(),
        ProbedIops = reader.ReadInt(),
        GivenIops = reader.ReadInt(),
        Inode = reader.ReadUInt64(),
    };

    public void Write(BinaryWriter writer)
    {
        writer.WriteNumbers(Index);
        writer.WriteId(Id);
        Geometry.Write(writer);
        writer.Write(Fields.Shorten(Path, LongestPath));
        writer.WriteNumbers(SentGeneration, ConfirmedGeneration, LogEpoch, ChecksumErrors, IoErrors);
        writer.Write(LogIsEmpty);
        writer.WriteTime(AwaySince);
        writer.Write(Fields.Shorten(Fault, LongestPath));
        writer.WriteNumbers((int)AdminState);
        writer.Write(IsLeaving);
        writer.WriteNumbers(Successor + 1 ?? 0);
        writer.Write(Domain);
        writer.WriteNumbers(ProbedIops, GivenIops);
        writer.Write(Inode);
    }
}
