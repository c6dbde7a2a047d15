using System.Runtime.CompilerServices;
using Motley.Nbd.Payloads;
using Motley.Nbd.Protocol;
using Motley.Primitives;

namespace Motley.Nbd.Serving;

/// <summary>What reads and writes have in common when they go piece by piece.</summary>
internal static class Pieces
{
    /// <summary>Rents on the receiving thread, whose gathered replies may hold the very memory that it would wait for.</summary>
    public static Payload Rent(this BufferQuota quota, int lengthBytes, ReplySender replies)
    {
        if (quota.TryRent(lengthBytes) is { } payload)
        {
            return payload;
        }

        replies.Push();
        return quota.Rent(lengthBytes);
    }

    /// <summary>Ends when both have, with the first error.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public static async ValueTask<NbdError> And(this ValueTask<NbdError> earlier, ValueTask<NbdError> later)
    {
        var (first, second) = (await earlier, await later);
        return first != NbdError.None ? first : second;
    }
}
