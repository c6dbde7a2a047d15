using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Pools;

/// <summary>All that the engine takes from its host, apart from disks and the context that it runs on.</summary>
internal sealed record EngineSettings
{
    public TimeProvider Clock { get; init; } = TimeProvider.System;

    public Func<Guid> NewId { get; init; } = Guid.NewGuid;

    public ILogger Logger { get; init; } = NullLogger.Instance;

    public INoteKeeper? Notes { get; init; }

    public Limits Limits { get; init; } = new();
}
