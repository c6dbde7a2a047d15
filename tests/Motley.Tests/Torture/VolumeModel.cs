using System.Runtime.InteropServices;

namespace Motley.Tests.Torture;

/// <summary>What a volume has promised, from the worst that has happened to it since it was made.</summary>
internal enum Promise
{
    /// <summary>Within its tolerance: no errors, and nothing older than the last flush.</summary>
    Everything,

    /// <summary>It has lacked more disks than it tolerates. Requests may fail, but what is read is right.</summary>
    RightOrError,

    /// <summary>Past its tolerance, and some of its disks lied. With no witness left, old bytes can pass. Garbage cannot.</summary>
    OwnBytesOrError,
}

/// <summary>
/// What each sector of a volume may hold. A sector's bytes are made from a stamp, and stamp 0 is zeros. A write rules out those
/// before it for reads that start after it ends, and for good once a flush that started after it has ended.
/// </summary>
internal sealed class VolumeModel(string name, Scheme scheme, bool isThin, int mostSectors)
{
    public const int SectorBytes = 512;

    private static readonly Write Blank = new(0) { EndedAt = 0, IsFlushed = true };

    /// <summary>For each sector, its writes, oldest first.</summary>
    private readonly Write[][] _writes = [.. Enumerable.Repeat<Write[]>([Blank], mostSectors)];

    /// <summary>For each sector, the write of zeroes that asked for its space, if nothing since may have been a trim.</summary>
    private readonly Write[] _provisions = new Write[mostSectors];

    private readonly bool[] _busy = new bool[mostSectors];
    private readonly HashSet<int> _undecided = [];
    private readonly List<long> _readStarts = [];
    private readonly List<VolumeModel> _beingTaken = [];
    private long _salt = name.Aggregate(17L, (salt, letter) => (salt * 131) + letter);
    private long _now;

    public string Name => name;

    public Scheme Scheme => scheme;

    public int Tolerance { get => Math.Min(field, Origin?.Tolerance ?? field); set; } = scheme.FailuresTolerated;

    /// <summary>For a clone, the volume that it reads from.</summary>
    public VolumeModel Origin { get; init; }

    public List<SnapshotModel> Snapshots { get; } = [];

    public bool HasHadSnapshots { get; set; }

    /// <summary>What a rollback or a stream that was cut short may have made of it, all at once.</summary>
    public VolumeModel Alternative { get; set; }

    public bool IsThin => isThin;

    public int MostSectors => mostSectors;

    public int Sectors { get; set; }

    /// <summary>The size that a request that was cut short may have given it. Zero stands for no volume.</summary>
    public int? PendingSectors { get; set; }

    public Promise Promise { get; set; }

    /// <summary>What is being read comes from a recovery that the disks keep nothing of, so the next may choose otherwise.</summary>
    public bool IsTentative { get; set; }

    public int Requests { get; set; }

    /// <summary>Writes to one sector take turns, because the order of overlapping ones is undefined.</summary>
    public bool IsBusy(int first, int count) => _busy.AsSpan(first, count).Contains(true);

    public Write StartWrite(int first, int count, bool zeros)
    {
        var write = new Write(zeros ? 0 : NewStamp());
        for (var sector = first; sector < first + count; sector++)
        {
            _writes[sector] = [.. _writes[sector], write];
            _provisions[sector] = zeros ? null : _provisions[sector];
            _busy[sector] = true;
            _undecided.Add(sector);
            _beingTaken.ForEach(copy => copy._writes[sector] = [.. copy._writes[sector], Undecided(write)]);
        }

        return write;
    }

    public void Provision(Write write, int first, int count) => _provisions.AsSpan(first, count).Fill(write);

    public bool MustHaveSpace(int sector) => _provisions[sector]?.IsFlushed == true;

    /// <summary>A write that fails may or may not have happened, so it never rules anything out.</summary>
    public void EndWrite(Write write, int first, int count, bool succeeded)
    {
        write.EndedAt = succeeded ? ++_now : long.MaxValue;
        _busy.AsSpan(first, count).Clear();
    }

    /// <summary>For a write that is known not to have happened.</summary>
    public void RuleOut(Write write, int first, int count)
    {
        for (var sector = first; sector < first + count; sector++)
        {
            _writes[sector] = Array.FindAll(_writes[sector], other => other != write);
        }
    }

    /// <summary>A copy that may also have the writes that start before <see cref="EndCopy"/>. Its first read decides, for good.</summary>
    public VolumeModel StartCopy()
    {
        var copy = new VolumeModel(name, scheme, isThin, mostSectors);
        copy.Become(this);
        _beingTaken.Add(copy);
        return copy;
    }

    public void EndCopy(VolumeModel copy) => _beingTaken.Remove(copy);

    public void Become(VolumeModel other)
    {
        (_salt, _now, Sectors) = (other._salt, Math.Max(_now, other._now), other.Sectors);
        Array.Clear(_provisions);
        _undecided.Clear();
        foreach (var (sector, writes) in other._writes.Index())
        {
            _writes[sector] = writes is [{ EndedAt: 0 }] ? writes
                : Array.ConvertAll(
                    writes[Math.Max(0, Array.FindLastIndex(writes, write => write.EndedAt < long.MaxValue))..], Undecided);
        }
    }

    /// <summary>Whether it may hold all of these bytes, whatever has been flushed.</summary>
    public bool Allows(byte[] bytes) => Enumerable.Range(0, bytes.Length / SectorBytes)
        .All(sector => Array.Exists(_writes[sector], write => write.Stamp == BitConverter.ToInt64(bytes, sector * SectorBytes)));

    /// <summary>From now on it holds just these bytes.</summary>
    public void Adopt(byte[] bytes)
    {
        Cut(Sectors = bytes.Length / SectorBytes);
        Array.Clear(_provisions);
        for (var sector = 0; sector < Sectors; sector++)
        {
            _writes[sector] = [new Write(BitConverter.ToInt64(bytes, sector * SectorBytes)) { EndedAt = 0, IsFlushed = true }];
        }
    }

    public long StartFlush() => ++_now;

    public void EndFlush(long startedAt)
    {
        foreach (var write in _undecided.SelectMany(sector => _writes[sector]).Where(write => write.EndedAt < startedAt))
        {
            write.IsFlushed = true;
        }

        // A read that is under way may still see what a flush has ruled out.
        Forget(_readStarts.Append(long.MaxValue).Min());
    }

    /// <summary>What lies beyond a new size is zeros if the volume grows again.</summary>
    public void Cut(int sectors) => _writes.AsSpan(sectors).Fill([Blank]);

    public void Crash()
    {
        Forget(long.MaxValue);
        Array.Clear(_busy);
        _beingTaken.Clear();
        _readStarts.Clear();
        Requests = 0;
        foreach (var write in _undecided.SelectMany(sector => _writes[sector]).Where(write => !write.IsFlushed))
        {
            (write.EndedAt, write.IsFromBeforeCrash) = (long.MaxValue, true);
        }
    }

    public long StartRead()
    {
        _readStarts.Add(++_now);
        return _now;
    }

    /// <summary>Checks what a read returned, which is nothing if it failed.</summary>
    public void EndRead(long startedAt, int first, ReadOnlySpan<byte> bytes)
    {
        _readStarts.Remove(startedAt);
        Span<byte> expected = stackalloc byte[SectorBytes];
        for (var sector = first; !bytes.IsEmpty; sector++, bytes = bytes[SectorBytes..])
        {
            var stamp = MemoryMarshal.Read<long>(bytes);
            Fill(expected, sector, stamp);
            if (!bytes.StartsWith(expected))
            {
                Assert.Fail($"Sector {sector} of {this} holds bytes that were never written there.");
            }

            Observe(sector, stamp, startedAt);
        }
    }

    public void Fill(Span<byte> bytes, int firstSector, long stamp)
    {
        var words = MemoryMarshal.Cast<byte, long>(bytes);
        for (var sector = firstSector; !words.IsEmpty; sector++, words = words[(SectorBytes / 8)..])
        {
            words[..(SectorBytes / 8)].Fill(
                stamp == 0 ? 0 : unchecked(((stamp * 1_000_003) + sector + (_salt << 40)) * -0x61C8864680B583EB));
            words[0] = stamp;
        }
    }

    public override string ToString() => $"{name} ({scheme}{(isThin ? ", thin" : "")}, {Promise})";

    /// <summary>Some make their sectors start like a log record.</summary>
    public long NewStamp() => (++_now << 32) + (_now % 4 == 0 ? (uint)Motley.Format.FrameKind.LogRecord : 0);

    private static Write Undecided(Write write) => new(write.Stamp) { IsFromBeforeCrash = true };

    private void Observe(int sector, long stamp, long startedAt)
    {
        var writes = _writes[sector];
        if (Promise == Promise.OwnBytesOrError || (writes is [var only] && only.Stamp == stamp))
        {
            return;
        }

        var allowed = writes[Math.Max(0, Array.FindLastIndex(writes, write => write.EndedAt < startedAt))..];
        if (!Array.Exists(allowed, write => write.Stamp == stamp))
        {
            Assert.Fail($"Sector {sector} of {this} holds write {stamp}, not {string.Join(" or ", allowed.Select(write => write.Stamp))}.");
        }

        // Whatever recovery chose must stay chosen.
        if (Promise == Promise.Everything && !IsTentative && writes[^1].IsFromBeforeCrash)
        {
            _writes[sector] = [new Write(stamp) { EndedAt = 0, IsFlushed = true }];
        }
    }

    private void Forget(long before)
    {
        foreach (var sector in _undecided)
        {
            var last = Array.FindLastIndex(_writes[sector], write => write.IsFlushed && write.EndedAt < before);
            _writes[sector] = last > 0 ? _writes[sector][last..] : _writes[sector];
        }

        _undecided.RemoveWhere(sector => _writes[sector].Length == 1);
    }

    internal sealed class Write(long stamp)
    {
        public long Stamp => stamp;

        public long EndedAt { get; set; } = long.MaxValue;

        public bool IsFlushed { get; set; }

        public bool IsFromBeforeCrash { get; set; }
    }
}
