using System.Runtime.CompilerServices;
using Microsoft.Extensions.Logging;
using Motley.Nbd.Payloads;
using Motley.Nbd.Protocol;
using Motley.Primitives;

namespace Motley.Nbd.Serving;

/// <summary>
/// The requests of one connection. The receiving thread reads each, rents its memory and starts it, without waiting for its end.
/// Whichever thread ends it posts the reply. None of this allocates once it is warm. When requests
/// or memory run out the thread stops reading, and the socket pushes back on the client.
/// </summary>
internal sealed class Transmission
{
    private const int BlockStatusBytes = 2048 * MetaContext.DescriptorBytes;

    private readonly NegotiatedOptions _terms;
    private readonly RequestStream _input;
    private readonly ReplySender _replies;
    private readonly BufferQuota _quota;
    private readonly GuardedExport _export;
    private readonly Reads _reads;

    public Transmission(NegotiatedOptions terms, Stream stream, ReplySender replies, BufferQuota quota, ILogger logger)
    {
        _terms = terms;
        _input = new RequestStream(stream, beforeWaiting: replies.Push);
        _replies = replies;
        _quota = quota;
        _export = new GuardedExport(terms.Export, terms.Name, logger);
        _reads = new Reads(terms, _export, replies, quota);
    }

    /// <summary>Serves until the client leaves, or has to be dropped: then it returns the reason.</summary>
    public string? Run()
    {
        SynchronizationContext.SetSynchronizationContext(InlineContext.Instance);
        Span<byte> header = stackalloc byte[NbdRequest.HeaderBytes];
        while (_input.TryRead(header) && !_replies.IsBroken)
        {
            switch (NbdRequest.Decode(header))
            {
                case null:
                    return "It sent something that is not a request.";
                case { Command: Command.Disconnect }:
                    return null;
                case { Command: Command.Write, LengthBytes: > NbdLimits.PayloadBytes and var lengthBytes }:
                    return $"A write of {lengthBytes} bytes is over the limit of {NbdLimits.PayloadBytes}.";
                case { } request:
                    Start(request);
                    break;
            }
        }

        return null;
    }

    private void Start(in NbdRequest request)
    {
        var error = _replies.Admit() ? _terms.Check(request) : NbdError.Shutdown;
        if (error != NbdError.None || (request.LengthBytes == 0 && request.Command != Command.Flush))
        {
            _input.Skip(request.Command == Command.Write ? request.LengthBytes : 0);
            _replies.Post(new Reply(_terms.End(request.Cookie, error)));
            return;
        }

        if (request.Command == Command.Flush || request.Has(Modifiers.Fua))
        {
            // An export may flush on this thread, and earlier replies should not wait for that.
            _replies.Push();
        }

        FireAndForget.Let(request.Command switch
        {
            Command.Read => _reads.Start(request),
            Command.Write => AnswerChangeAsync(request, StartWrite(request)),
            Command.Trim or Command.WriteZeroes => AnswerChangeAsync(request, _export.ZeroAsync(request)),
            Command.Flush => AnswerFlushAsync(request),
            _ => AnswerBlockStatusAsync(request),
        });
    }

    private static int DescriptorBytesFor(in NbdRequest request) =>
        request.Has(Modifiers.OneRange) ? MetaContext.DescriptorBytes : BlockStatusBytes;

    private ValueTask<NbdError> StartWrite(in NbdRequest request)
    {
        if (request.LengthBytes <= Chunk.SizeBytes)
        {
            return StartWrite(new Piece(request.OffsetBytes, (int)request.LengthBytes));
        }

        var all = new ValueTask<NbdError>(NbdError.None);
        foreach (var piece in Piece.Split(request.OffsetBytes, request.LengthBytes))
        {
            all = all.And(StartWrite(piece));
        }

        return all;
    }

    private ValueTask<NbdError> StartWrite(Piece piece)
    {
        var payload = _quota.Rent(piece.LengthBytes, _replies);
        if (!_replies.IsBroken && (piece.IsWholeBlocks ? _input.TryRead(payload.Blocks.Span) : _input.TryRead(payload.Memory.Span)))
        {
            return WriteAsync(piece, payload);
        }

        _quota.Return(payload);
        return new(NbdError.Io);
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    private async ValueTask<NbdError> WriteAsync(Piece piece, Payload payload)
    {
        var error = await _export.WriteAsync(piece, payload);
        _quota.Return(payload);
        return error;
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask AnswerChangeAsync(NbdRequest request, ValueTask<NbdError> change)
    {
        var error = await change;
        if (error == NbdError.None && request.Has(Modifiers.Fua))
        {
            error = await _export.FlushAsync();
        }

        _replies.Post(new Reply(_terms.End(request.Cookie, error)));
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask AnswerFlushAsync(NbdRequest request)
    {
        var error = await _export.FlushAsync();
        _replies.Post(new Reply(_terms.End(request.Cookie, error)));
    }

    /// <summary>Each context gets a part of the reply. Several may come in any order, and an empty part then ends it.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask AnswerBlockStatusAsync(NbdRequest request)
    {
        var (all, isAlone) = (new ValueTask<NbdError>(NbdError.None), _terms.Contexts.Count == 1);
        for (var place = 0; place < _terms.Contexts.Count; place++)
        {
            all = all.And(DescribeAsync(request, place, _quota.Rent(DescriptorBytesFor(request), _replies), isLast: isAlone));
        }

        var error = await all;
        if (error != NbdError.None || !isAlone)
        {
            _replies.Post(new Reply(_terms.End(request.Cookie, error)));
        }
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    private async ValueTask<NbdError> DescribeAsync(NbdRequest request, int place, Payload payload, bool isLast)
    {
        var (error, descriptorBytes) = await _export.DescribeAsync(request, _terms.Contexts[place], payload.Memory);
        if (error == NbdError.None)
        {
            var header = ReplyHeader.BlockStatus(request.Cookie, NegotiatedOptions.ContextId(place), descriptorBytes, isLast);
            _replies.Post(new Reply(header, payload, isLast) { PayloadBytes = descriptorBytes });
        }
        else
        {
            _quota.Return(payload);
        }

        return error;
    }
}
