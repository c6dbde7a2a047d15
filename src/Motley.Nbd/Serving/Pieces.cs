using Motley.Nbd.Payloads;
using Motley.Nbd.Protocol;

namespace Motley.Nbd.Serving;

/// <summary>What reads and writes have in common when they go piece by piece.</summary>
internal static class Pieces
{
    /// <summary>Rents on the receiving thread, whose gathered replies may hold the very memory that it would wait for.</summary>
    public static Payload Rent(this Allowance allowance, int lengthBytes, ReplySender replies)
    {
        if (allowance.TryRent(lengthBytes) is { } payload)
        {
            return payload;
        }

        replies.Push();
        return allowance.Rent(lengthBytes);
    }

    /// <summary>Starts every piece before it returns, in order. Ends when all have, with the first error.</summary>
    public static async ValueTask<NbdError> StartEach<T>(this IEnumerable<T> pieces, Func<T, ValueTask<NbdError>> start)
    {
        var errors = await Task.WhenAll(pieces.Select(piece => start(piece).AsTask()).ToList());
        return errors.FirstOrDefault(error => error != NbdError.None);
    }
}
