using Motley.Cli.Control;
using Motley.Replication;

namespace Motley.Cli.Replicating;

internal sealed class LocalTarget(PoolAccess access) : IReplicaTarget
{
    public string Name => access.Name;

    public Task<ReplicaState> DescribeAsync(string volume) => access.DescribeReplicaAsync(volume);

    public Task AbandonAsync(string volume) => access.AbandonReplicaAsync(volume);

    public Task<StreamSummary> ReceiveAsync(ReceiveSnapshot request, Stream input) => access.ReceiveAsync(request, input);
}
