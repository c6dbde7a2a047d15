using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Jobs.Copying;

/// <summary>
/// What the steps of one pipeline share: buffers, and a turn at each disk.
/// <para>
/// A hard disk earns its seek only with a long run, and a wide pool keeps all its disks busy only with many runs under way. So both
/// grow with the pool, and memory with their product: 36 MiB for 12 disks, and at most 1 GiB.
/// </para>
/// </summary>
internal sealed class PipelineResources
{
    private const int RequestBytes = 512 << 10;
    private const int WaryRequests = 1024;

    private readonly Dictionary<PoolDisk, DiskSlot> _slots = [];
    private readonly int _unitsPerRequest;
    private readonly int _unitsPerRun;
    private readonly bool _goesByStripes;

    public PipelineResources(PoolMetadata metadata, bool isDummy, MoveSettings settings)
    {
        var (disks, pool) = (metadata.DisksInService.Count(), metadata.Geometry);
        var (runBytes, runs) = (RunBytes(disks), Math.Clamp(3 * disks / 4, 4, 64));
        Cells = new BlockPool(isDummy, pool.UnitBytes);
        Zeros = isDummy ? default : new byte[pool.UnitBytes];
        _unitsPerRequest = Math.Max(1, RequestBytes / pool.UnitBytes);
        _unitsPerRun = Math.Max(1, runBytes / pool.UnitBytes);
        _goesByStripes = settings.StripesAtOnce is not null;
        MostBytes = (long)runs * Math.Max(runBytes, pool.UnitBytes);
        MostSteps = settings.StripesAtOnce ?? (3 * disks);
        KeepsOrder = settings.StripesAtOnce is not null || pool.PayloadBytes <= runBytes;
        MostTasks = KeepsOrder ? 4 : 2 * runs;
        PageReadTurns = new AsyncSemaphore(Math.Max(2, runs / 6));
    }

    public BlockPool Cells { get; }

    /// <summary>A cell that is never written to.</summary>
    public Memory<byte> Zeros { get; }

    /// <summary>For the cells that the steps under way are working out.</summary>
    public long MostBytes { get; }

    public int MostSteps { get; }

    public int MostTasks { get; }

    /// <summary>For reading every copy of many checksum pages.</summary>
    public AsyncSemaphore PageReadTurns { get; }

    /// <summary>Small slabs go in order, so that a replacement can write them without seeking.</summary>
    public bool KeepsOrder { get; }

    public DiskSlot this[PoolDisk disk] => _slots.TryGetValue(disk, out var slot) ? slot : _slots[disk] = new DiskSlot();

    public static int RunBytes(int disks) => Math.Clamp(disks / 5, 4, 16) << 20;

    public int StripesPerRun(Layout layout) => Math.Max(1, _unitsPerRun * layout.Width / layout.Cells);

    public int StripesPerStep(Layout layout) => _goesByStripes ? 1 : StripesPerRun(layout);

    /// <summary>A client may have to wait for one request of a job's, so they are short on a disk that clients are using.</summary>
    public int UnitsForNextRequest(PoolDisk disk) => this[disk].IsLeftAlone(disk.Queue.ClientRequests) ? _unitsPerRequest : 1;

    /// <summary>Lets one step at a time use a disk, the oldest first. Taking the nearest would keep memory tied up for longer.</summary>
    public sealed class DiskSlot
    {
        private readonly PriorityQueue<TaskCompletionSource, long> _waiting = new();
        private bool _isTaken;
        private long? _clientRequests;
        private int _waryRequests;

        /// <summary>How many of the steps under way have yet to finish with the disk.</summary>
        public int Backlog { get; set; }

        /// <summary>Whether the disk has had no client during the job's last requests.</summary>
        public bool IsLeftAlone(long clientRequests)
        {
            _waryRequests = clientRequests > _clientRequests ? WaryRequests : Math.Max(0, _waryRequests - 1);
            _clientRequests = clientRequests;
            return _waryRequests == 0;
        }

        public Task TakeAsync(long step)
        {
            if (!_isTaken)
            {
                _isTaken = true;
                return Task.CompletedTask;
            }

            var turn = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            _waiting.Enqueue(turn, step);
            return turn.Task;
        }

        public void Leave()
        {
            Backlog--;
            _isTaken = _waiting.TryDequeue(out var next, out _);
            next?.SetResult();
        }
    }
}
