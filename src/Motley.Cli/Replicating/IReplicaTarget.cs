using Motley.Replication;

namespace Motley.Cli.Replicating;

/// <summary>The pool that a volume is replicated to.</summary>
internal interface IReplicaTarget
{
    /// <summary>As the user wrote it.</summary>
    string Name { get; }

    Task<ReplicaState> DescribeAsync(string volume);

    Task AbandonAsync(string volume);

    Task<StreamSummary> ReceiveAsync(ReceiveSnapshot request, Stream input);
}
