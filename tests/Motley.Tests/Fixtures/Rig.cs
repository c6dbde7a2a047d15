using Motley.Engine;
using Motley.Jobs;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Requests;

namespace Motley.Tests.Fixtures;

/// <summary>A pool on disks in memory, with calls that return when the engine is done.</summary>
internal sealed class Rig
{
    public const int Block = 4096;
    public const int Mebibyte = 1 << 20;

    private readonly Limits _limits;

    /// <summary>Makes a pool of equal disks, and opens it.</summary>
    public Rig(int disks, long diskBytes = 32 * Mebibyte, Limits limits = null, Mode mode = Mode.Normal, MoveSettings moves = null)
        : this([.. Enumerable.Repeat(diskBytes, disks)], limits, mode, moves)
    {
    }

    public Rig(long[] diskBytes, Limits limits = null, Mode mode = Mode.Normal, MoveSettings moves = null, PlainArm arm = null)
        : this([.. diskBytes.Select((bytes, index) => new Medium($"disk{index}", bytes))], Guid.Empty, limits)
    {
        (Host.Moves, Arm) = (moves ?? Host.Moves, arm);
        Connect(Media);
        Engine = Run(() => PoolEngine.CreateAsync("tank", Disks, Host.Settings(Loop, _limits) with { Mode = mode }));
        PoolId = Engine.Store.Metadata.Id;
    }

    /// <summary>Takes disks that hold a pool already.</summary>
    public Rig(List<Medium> media, Guid pool, Limits limits = null) =>
        (Media, PoolId, _limits, Host) = (media, pool, limits ?? new Limits(), new MemoryHost(Random));

    public Random Random { get; } = new(1);

    public Guid PoolId { get; }

    public List<Medium> Media { get; }

    public MemoryHost Host { get; }

    public Loop Loop { get; private set; }

    /// <summary>Is called as each request to any disk starts and ends.</summary>
    public Action Tick { get; set; } = () => { };

    /// <summary>Whether the engine watches the disks, from the next opening on.</summary>
    public bool DisksMayHang { get; set; }

    /// <summary>What the disks say of their heads, from the next opening on.</summary>
    public PlainArm Arm { get; set; }

    public List<MemoryDisk> Disks { get; private set; }

    public PoolEngine Engine { get; private set; }

    public IVolumeIo Io => Engine.Classic ?? (IVolumeIo)Engine.Io;

    public PoolStatus Status => Engine.Describe();

    public long BlocksWritten => Media.Sum(medium => medium.Writes);

    /// <summary>A pool whose disks all count as hard disks, and so use digests and the journal.</summary>
    public static Rig OnHardDisks(int disks, long diskBytes = 32 * Mebibyte, Limits limits = null)
    {
        var rig = new Rig(disks, diskBytes, limits);
        rig.Host.HardDiskIops = int.MaxValue;
        rig.Reopen();
        return rig;
    }

    public static MotleyException Fails(MotleyError error, Action action)
    {
        var failure = Assert.Throws<MotleyException>(action);
        Assert.True(failure.Error == error, $"{failure.Error}: {failure.Message}");
        return failure;
    }

    /// <summary>Where a member of a parity group has its cell of a row.</summary>
    public static DiskAddress PlaceOn(Group group, int member, int row) =>
        group.AddressOf(row, group.Shape.CellsOn(group.Shape.StripeOf(row), MemberSet.Of(member)).ToArray().Single());

    /// <summary>Scribbles on the blocks that it gets in exchange, which the engine must be done with.</summary>
    public static async Task SwapInAsync(PoolEngine engine, VolumeEntry volume, long offsetBytes, byte[] bytes)
    {
        Memory<byte>[] blocks = [.. Enumerable.Range(0, bytes.Length / Block).Select(block => bytes.AsMemory(block * Block, Block))];
        try
        {
            await engine.Io.SwapInAsync(volume, offsetBytes, blocks);
        }
        finally
        {
            Array.ForEach(blocks, block => block.Span[..16].Fill(0xDD));
        }
    }

    public void Open(int[] without = null, bool force = false)
    {
        Connect(Media.Where((_, index) => without?.Contains(index) != true));
        Engine = Run(() => PoolEngine.OpenAsync(Disks, PoolId, Host.HostRecord, force, Host.Settings(Loop, _limits)));
    }

    public void Close() => Run(Engine.CloseAsync);

    public void Reopen(params int[] without)
    {
        Close();
        Open(without);
    }

    /// <summary>A disk that is not yet in the pool.</summary>
    public MemoryDisk NewDisk(long sizeBytes = 32 * Mebibyte)
    {
        Media.Add(new Medium($"disk{Media.Count}", sizeBytes));
        Disks.Add(new MemoryDisk(Media[^1], Loop, Random) { Tick = () => Tick(), Arm = Arm });
        return Disks[^1];
    }

    public void CutPower() => Media.ForEach(medium => medium.CutPower(Random));

    public void Wait(TimeSpan time) => Run(() => Loop.SleepAsync(time));

    public void CatchUp() => Run(() => Engine.JobScheduler.Running);

    public PoolDisk Member(int disk) => Engine.Store.Metadata.Disks.Single(poolDisk => poolDisk.Path == $"disk{disk}");

    public DiskStatus StatusOf(int disk) => Status.Disks.Single(status => status.Path == $"disk{disk}");

    public void TakeOut(int disk) => Run(() =>
    {
        Member(disk).TakeOut(null);
        return Task.CompletedTask;
    });

    public void Rebuild()
    {
        Run(Engine.DiskAdmin.RebuildAsync);
        CatchUp();
    }

    public void Scrub()
    {
        Run(Engine.JobScheduler.ScrubAsync);
        CatchUp();
    }

    public void Add(long sizeBytes = 32 * Mebibyte) => Run(() => Engine.DiskAdmin.AddAsync([NewDisk(sizeBytes)]));

    public void Remove(int disk)
    {
        Run(() => Engine.DiskAdmin.RemoveAsync(Member(disk)));
        CatchUp();
    }

    public void Balance()
    {
        Run(Engine.JobScheduler.BalanceAsync);
        CatchUp();
    }

    public void Convert(string name, string scheme)
    {
        Run(() => Engine.Admin.ConvertAsync(name, Scheme.Parse(scheme)));
        CatchUp();
    }

    /// <summary>Deals the disks out to so many failure domains.</summary>
    public void SetDomains(int domains) => Engine.Store.Metadata.Disks.ToList()
        .ForEach(disk => Run(() => Engine.DiskAdmin.SetDomainAsync(disk, $"host{disk.Index % domains}")));

    public void StartReplacing(int old, long sizeBytes = 32 * Mebibyte) =>
        Run(() => Engine.DiskAdmin.ReplaceAsync(Member(old), NewDisk(sizeBytes)));

    public void Limit(long bytesPerSecond) =>
        Run(() => Engine.JobScheduler.AdjustAsync(jobState => jobState with { LimitBytesPerSecond = bytesPerSecond }));

    public void Pause(JobKind kind) => Run(() => Engine.JobScheduler.AdjustAsync(jobState => jobState.Paused(kind, true)));

    public void WaitUntilDone(double share)
    {
        while (Status.Jobs[0] is var job && (job.TotalBytes == 0 || job.DoneBytes < share * job.TotalBytes))
        {
            Wait(TimeSpan.FromMilliseconds(50));
        }
    }

    public void Create(string name, long? sizeBytes, string scheme, bool thin = false, Pattern pattern = default) =>
        Run(() => Engine.Admin.CreateAsync(name, sizeBytes, Scheme.Parse(scheme), thin, pattern));

    /// <summary>Makes a volume full of random bytes, flushes, and returns them.</summary>
    public byte[] CreateFull(string name, int sizeBytes, string scheme)
    {
        Create(name, sizeBytes, scheme);
        return WriteAndFlush(name, 0, Random.Bytes(sizeBytes));
    }

    public void Resize(string name, long? sizeBytes, bool mayDiscard = false) =>
        Run(() => Engine.Admin.ResizeAsync(name, sizeBytes, mayDiscard));

    public void Delete(string name) => Run(() => Engine.Admin.DeleteAsync(name));

    public byte[] Read(string name, long offsetBytes = 0, int? lengthBytes = null)
    {
        var bytes = new byte[lengthBytes ?? (Volume(name).SizeBytes - offsetBytes)];
        Run(() => Io.ReadAsync(Volume(name), offsetBytes, bytes).AsTask());
        return bytes;
    }

    public void Write(string name, long offsetBytes, byte[] bytes) =>
        Run(() => Io.WriteAsync(Volume(name), offsetBytes, bytes).AsTask());

    public byte[] WriteAndFlush(string name, long offsetBytes, byte[] bytes)
    {
        Write(name, offsetBytes, bytes);
        Flush(name);
        return bytes;
    }

    public void Trim(string name, long offsetBytes, long lengthBytes) =>
        Run(() => Engine.Io.TrimAsync(Volume(name), offsetBytes, lengthBytes).AsTask());

    public void WriteZeroes(string name, long offsetBytes, long lengthBytes) =>
        Run(() => Engine.Io.WriteZeroesAsync(Volume(name), offsetBytes, lengthBytes).AsTask());

    /// <summary>Also waits for the writes in place, which a client does not.</summary>
    public void Flush(string name) => Run(async () =>
    {
        await Engine.Io.FlushAsync(Volume(name));
        await Engine.SettleAsync();
    });

    public VolumeEntry Volume(string name) => Engine.Admin.Find(name);

    /// <summary>The group, row and cell of one of a volume's blocks.</summary>
    public (Group Group, int Row, int Cell) Locate(string name, long block)
    {
        var range = Volume(name).Locate(block, 1);
        var (row, cell) = range.Group.Shape.Locate(range.GroupBlock);
        return (range.Group, row, cell);
    }

    public void Corrupt(DiskAddress address) => MediumOf(address).FlipBit(address.OffsetBytes / Block, 1234);

    public void MakeUnreadable(DiskAddress address) => MediumOf(address).Damage(address.OffsetBytes / Block, null);

    public Medium MediumOf(DiskAddress address) => Media.Single(medium => medium.Name == address.Disk.Path);

    public void Run(Func<Task> work)
    {
        Loop.Run(work);
        Assert.Null(Host.Bug);
    }

    public T Run<T>(Func<Task<T>> work)
    {
        T result = default;
        Run(async Task () => result = await work());
        return result;
    }

    /// <summary>Starts a new loop, with new connections to the disks.</summary>
    public void Connect(IEnumerable<Medium> media)
    {
        Loop = new Loop();
        Disks = [.. media.Select(medium =>
            new MemoryDisk(medium, Loop, Random) { Tick = () => Tick(), MayHang = DisksMayHang, Arm = Arm })];
    }
}
