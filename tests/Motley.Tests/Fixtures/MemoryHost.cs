using Microsoft.Extensions.Logging;
using Motley.Membership;
using Motley.Moving;
using Motley.Pools;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Tests.Fixtures;

/// <summary>What a host gives the engine: a note that survives crashes, seeded ids, and a log.</summary>
internal sealed class MemoryHost(Random random) : INoteKeeper, ILogger
{
    public PoolNote Note { get; set; }

    public bool CannotSaveNotes { get; set; }

    public bool CannotVoidNotes { get; set; }

    /// <summary>The home hangs until this ends.</summary>
    public Task Thaw { get; set; } = Task.CompletedTask;

    public bool IsReadOnly { get; set; }

    public IEnumerable<Guid> VouchedDisks => Note?.VouchedDisks ?? [];

    public bool IsBusy { get; private set; }

    public int UnitBytes { get; set; } = 64 << 10;

    public Schedule Schedule { get; set; } = new();

    public MoveSettings Moves { get; set; } = new();

    public List<string> Messages { get; } = [];

    /// <summary>The exception that stopped the pool, if one did.</summary>
    public Exception Bug { get; private set; }

    public EngineSettings Settings(Loop loop, Limits limits) => new()
    {
        Clock = loop.Clock,
        NewId = () => new Guid(random.Bytes(16)),
        Logger = this,
        Notes = this,
        ReadOnlyReason = IsReadOnly ? Hosting.Opening.ReadOnly("tank") : null,
        Limits = limits,
        Schedule = Schedule,
        UnitBytes = UnitBytes,
        Moves = Moves,
    };

    public async Task SaveAsync(PoolNote note)
    {
        IsBusy = true;
        await Thaw;
        IsBusy = false;
        Note = CannotSaveNotes ? throw new IOException("The host's disk is full.") : note;
    }

    public Task VoidAsync()
    {
        Note = CannotVoidNotes ? Note : Note.Voided();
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
