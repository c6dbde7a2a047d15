using System.Runtime.CompilerServices;
using Motley.Nbd.Payloads;
using Motley.Nbd.Protocol;
using Motley.Primitives;

namespace Motley.Nbd.Serving;

/// <summary>
/// Answers reads of up to 32 MiB with as little as one chunk of memory. The difficulty is failure: a simple reply states success
/// before its data, and after that the only way to take it back is to hang up.
/// <code>
///   one piece               read, then reply                       [header data]
///   structured              each piece goes out when it is read    [header data] [header data] [end]
///   simple or DF, it fits   read all pieces, then reply            [header data data data]
///   DF, it does not fit     stream; zeros after a failure          [header data data 0000] [end]
///   simple, it does not fit read all once to try them, then stream [header data data data]
/// </code>
/// So an error costs the connection only if a piece reads well and then fails moments later.
/// </summary>
internal sealed class Reads(NegotiatedOptions terms, GuardedExport export, ReplySender replies, BufferQuota quota)
{
    /// <summary>Returns once the receiving thread is free for the next request.</summary>
    public ValueTask Start(in NbdRequest request)
    {
        if (request.LengthBytes <= Chunk.SizeBytes)
        {
            return ReadOnePieceAsync(request, quota.Rent((int)request.LengthBytes, replies));
        }

        var pieces = Piece.Split(request.OffsetBytes, request.LengthBytes);
        if (terms.StructuredReplies && !request.Has(Modifiers.DontFragment))
        {
            return ReadInPartsAsync(request.Cookie, pieces);
        }

        replies.Push();
        var payloads = default(OneForEachPiece<Payload>);
        if (quota.RentAll(pieces, payloads) is > 0 and var count)
        {
            return ReadWholeAsync(request, payloads, count);
        }

        // Nothing may come between the pieces, so the request has the connection to itself.
        replies.WaitUntilInFlight(atMost: 1);
        replies.Post(new Reply(terms.StructuredReplies ? StreamUnfragmented(request, pieces) : StreamSimple(request, pieces)));
        return ValueTask.CompletedTask;
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask ReadOnePieceAsync(NbdRequest request, Payload payload)
    {
        var error = await export.ReadAsync(request.OffsetBytes, payload.Memory);
        replies.Post(error == NbdError.None
            ? new Reply(Success(request, isLast: true), payload)
            : new Reply(terms.End(request.Cookie, error), payload) { PayloadBytes = 0 });
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask ReadInPartsAsync(ulong cookie, Piece.Cuts pieces)
    {
        var all = new ValueTask<NbdError>(NbdError.None);
        foreach (var piece in pieces)
        {
            all = all.And(ReadPartAsync(cookie, piece, quota.Rent(piece.LengthBytes, replies)));
        }

        var error = await all;
        replies.Post(new Reply(ReplyHeader.End(cookie, error)));
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    private async ValueTask<NbdError> ReadPartAsync(ulong cookie, Piece piece, Payload payload)
    {
        var error = await ReadAsync(piece, payload);
        if (error == NbdError.None)
        {
            var header = ReplyHeader.Data(cookie, piece.OffsetBytes, piece.LengthBytes, isLast: false);
            replies.Post(new Reply(header, payload, IsLast: false));
        }
        else
        {
            quota.Return(payload);
        }

        return error;
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask ReadWholeAsync(NbdRequest request, OneForEachPiece<Payload> payloads, int count)
    {
        var (all, next) = (new ValueTask<NbdError>(NbdError.None), 0);
        foreach (var piece in Piece.Split(request.OffsetBytes, request.LengthBytes))
        {
            all = all.And(ReadAsync(piece, payloads[next++]));
        }

        if (await all is not NbdError.None and var error)
        {
            quota.ReturnAll(payloads[..count]);
            replies.Post(new Reply(terms.End(request.Cookie, error)));
            return;
        }

        var parts = default(OneForEachPiece<Reply>);
        for (var part = 0; part < count; part++)
        {
            parts[part] = new Reply(part == 0 ? Success(request, isLast: true) : default, payloads[part], IsLast: part == count - 1);
        }

        replies.Post(parts[..count]);
    }

    /// <summary>Returns the header that ends the reply.</summary>
    private ReplyHeader StreamUnfragmented(in NbdRequest request, Piece.Cuts pieces)
    {
        var error = NbdError.None;
        replies.Post(new Reply(Success(request, isLast: false), IsLast: false));
        foreach (var piece in pieces)
        {
            var payload = quota.Rent(piece.LengthBytes, replies);
            error = error == NbdError.None ? ReadAndWait(piece, payload) : error;
            if (error != NbdError.None)
            {
                payload.Memory.Span.Clear();
            }

            replies.Post(new Reply(Header: default, payload, IsLast: false));
        }

        return ReplyHeader.End(request.Cookie, error);
    }

    /// <summary>Returns the header that ends the reply, which is none if the data went out.</summary>
    private ReplyHeader StreamSimple(in NbdRequest request, Piece.Cuts pieces)
    {
        foreach (var piece in pieces)
        {
            var trial = quota.Rent(piece.LengthBytes, replies);
            var error = ReadAndWait(piece, trial);
            quota.Return(trial);
            if (error != NbdError.None)
            {
                return ReplyHeader.Simple(request.Cookie, error);
            }
        }

        replies.Post(new Reply(Success(request, isLast: false), IsLast: false));
        foreach (var piece in pieces)
        {
            var payload = quota.Rent(piece.LengthBytes, replies);
            if (ReadAndWait(piece, payload) != NbdError.None)
            {
                replies.Break();
            }

            replies.Post(new Reply(Header: default, payload, IsLast: false));
        }

        return default;
    }

    private NbdError ReadAndWait(Piece piece, Payload payload) => ReadAsync(piece, payload).AsTask().GetAwaiter().GetResult();

    private ValueTask<NbdError> ReadAsync(Piece piece, Payload payload) =>
        replies.IsBroken ? new(NbdError.Io) : export.ReadAsync(piece.OffsetBytes, payload.Memory);

    private ReplyHeader Success(in NbdRequest request, bool isLast) => terms.StructuredReplies
        ? ReplyHeader.Data(request.Cookie, request.OffsetBytes, (int)request.LengthBytes, isLast)
        : ReplyHeader.Simple(request.Cookie, NbdError.None);

    [InlineArray(Piece.Most)]
    private struct OneForEachPiece<T>
    {
        private T _first;
    }
}
