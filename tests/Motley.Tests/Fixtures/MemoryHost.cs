using Microsoft.Extensions.Logging;
using Motley.Devices.Scheduling;
using Motley.Engine;
using Motley.Jobs;
using Motley.Membership;
using Motley.Primitives;

namespace Motley.Tests.Fixtures;

/// <summary>What a host gives the engine: a host record that survives crashes, seeded ids, and a log.</summary>
internal sealed class MemoryHost(Random random) : IHostRecordStore, ILogger
{
    public HostRecord HostRecord { get; set; }

    public bool CannotSaveNotes { get; set; }

    public bool CannotVoidNotes { get; set; }

    /// <summary>The home hangs until this ends.</summary>
    public Task Thaw { get; set; } = Task.CompletedTask;

    public bool IsReadOnly { get; set; }

    public IEnumerable<Guid> VouchedDisks => HostRecord?.VouchedDisks ?? [];

    public bool IsBusy { get; private set; }

    /// <summary>Disks in memory answer at random speeds, so none counts as a hard disk unless a test says so.</summary>
    public int HardDiskIops { get; set; }

    public int UnitBytes { get; set; } = 64 << 10;

    public SchedulingPolicy Schedule { get; set; } = new();

    public MoveSettings Moves { get; set; } = new();

    public List<string> Messages { get; } = [];

    /// <summary>The exception that stopped the pool, if one did.</summary>
    public Exception Bug { get; private set; }

    public EngineSettings Settings(Loop loop, Limits limits) => new()
    {
        Clock = loop.Clock,
        NewId = () => new Guid(random.Bytes(16)),
        Logger = this,
        HostRecords = this,
        ReadOnlyReason = IsReadOnly ? Hosting.OpenOptions.ReadOnly("tank") : null,
        Limits = limits with { HardDiskIops = HardDiskIops },
        Schedule = Schedule,
        UnitBytes = UnitBytes,
        Moves = Moves,
    };

    public async Task SaveAsync(HostRecord hostRecord)
    {
        IsBusy = true;
        await Thaw;
        IsBusy = false;
        HostRecord = CannotSaveNotes ? throw new IOException("The host's disk is full.") : hostRecord;
    }

    public Task VoidAsync()
    {
        HostRecord = CannotVoidNotes ? HostRecord : HostRecord.Voided();
        return CannotVoidNotes ? Task.FromException(new IOException("The host's disk is read-only.")) : Task.CompletedTask;
    }

    public IDisposable BeginScope<TState>(TState state) => null;

    public bool IsEnabled(LogLevel logLevel) => true;

    public void Log<TState>(LogLevel level, EventId id, TState state, Exception exception, Func<TState, Exception, string> format)
    {
        Messages.Add(format(state, exception));
        Bug ??= exception;
    }
}
