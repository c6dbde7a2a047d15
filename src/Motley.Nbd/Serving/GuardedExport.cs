using System.Runtime.CompilerServices;
using Microsoft.Extensions.Logging;
using Motley.Nbd.Payloads;
using Motley.Nbd.Protocol;
using Motley.Primitives;

namespace Motley.Nbd.Serving;

/// <summary>A connection's view of its export, in which every failure is logged and becomes an error for the client.</summary>
internal sealed class GuardedExport(INbdExport export, string name, ILogger logger)
{
    private uint _errorsSeen;

    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public async ValueTask<NbdError> ReadAsync(long offsetBytes, Memory<byte> target)
    {
        try
        {
            await export.ReadAsync(offsetBytes, target);
            return NbdError.None;
        }
        catch (Exception failure)
        {
            return Report(failure, Command.Read, offsetBytes);
        }
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public async ValueTask<NbdError> WriteAsync(Piece piece, Payload payload)
    {
        try
        {
            if (piece.IsWholeBlocks)
            {
                await export.SwapInAsync(piece.OffsetBytes, payload.Blocks);
            }
            else
            {
                await export.WriteAsync(piece.OffsetBytes, payload.Memory);
            }

            return NbdError.None;
        }
        catch (Exception failure)
        {
            return Report(failure, Command.Write, piece.OffsetBytes);
        }
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public async ValueTask<NbdError> FlushAsync()
    {
        try
        {
            await export.FlushAsync();
            return NbdError.None;
        }
        catch (Exception failure)
        {
            return Report(failure, Command.Flush, offsetBytes: 0);
        }
    }

    /// <summary>Serves both TRIM and WRITE_ZEROES.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public async ValueTask<NbdError> ZeroAsync(NbdRequest request)
    {
        try
        {
            if (request.Has(Modifiers.NoHole))
            {
                await export.WriteZeroesAsync(request.OffsetBytes, request.LengthBytes);
            }
            else
            {
                await export.TrimAsync(request.OffsetBytes, request.LengthBytes);
            }

            return NbdError.None;
        }
        catch (Exception failure)
        {
            return Report(failure, request.Command, request.OffsetBytes);
        }
    }

    public async ValueTask<(NbdError Error, int DescriptorBytes)> DescribeAsync(
        NbdRequest request, MetaContext context, Memory<byte> descriptors)
    {
        try
        {
            var ranges = await context.GetRangesAsync(request.OffsetBytes, request.LengthBytes);
            return (NbdError.None, context.Describe(request, ranges, descriptors.Span));
        }
        catch (Exception failure)
        {
            return (Report(failure, request.Command, request.OffsetBytes), 0);
        }
    }

    private NbdError Report(Exception failure, Command command, long offsetBytes)
    {
        if (failure is not MotleyException { Error: var error })
        {
            logger.RequestCrashed(failure, command, name, offsetBytes);
            return NbdError.Io;
        }

        // A full pool fails every write alike, so only the first of a kind is worth a warning.
        var bit = 1u << (int)error;
        var level = (Interlocked.Or(ref _errorsSeen, bit) & bit) == 0 ? LogLevel.Warning : LogLevel.Debug;
        logger.RequestFailed(level, command, name, offsetBytes, failure.Message);
        return error.ToNbd();
    }
}
