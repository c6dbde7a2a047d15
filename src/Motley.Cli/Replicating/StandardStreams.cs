using Microsoft.Win32.SafeHandles;
using Motley.Cli.Output;
using Motley.Cli.Syntax;
using Motley.Devices.Linux;

namespace Motley.Cli.Replicating;

/// <summary>Standard input and output, for bytes.</summary>
internal static class StandardStreams
{
    private const int GetDescriptorFlags = 1;

    /// <summary>Returns once there is input or there will be none, so that no pool is held for a sender that has not started.</summary>
    public static async Task<Stream> OpenInputAsync()
    {
        if (!Console.IsInputRedirected || !IsInherited(0))
        {
            throw new UsageException("Standard input must be a stream that motley send wrote. Use a pipe, or < FILE.");
        }

        var input = Console.OpenStandardInput();
        var first = new byte[1];
        var isFirstLeft = await ReadAsync(first) > 0;
        return new CallbackStream(
            target =>
            {
                if (!isFirstLeft || target.IsEmpty)
                {
                    return ReadAsync(target);
                }

                (target.Span[0], isFirstLeft) = (first[0], false);
                return Task.FromResult(1);
            },
            _ => throw new NotSupportedException());

        Task<int> ReadAsync(Memory<byte> target) => Task.Run(() => Guarded(() => input.Read(target.Span), "read"));
    }

    public static Stream OpenOutput()
    {
        if (!Console.IsOutputRedirected || !IsInherited(1))
        {
            throw new UsageException("A stream is not for a terminal. Pipe it to motley receive, or use > FILE.");
        }

        // The console's stream hides a broken pipe, and a FileStream does not move the position that it shares with the shell.
        var file = new FileStream(new SafeFileHandle(1, ownsHandle: false), FileAccess.Write, bufferSize: 0);
        var output = file.CanSeek ? Console.OpenStandardOutput() : file;
        return new CallbackStream(
            _ => throw new NotSupportedException(), source => Task.Run(() => Guarded(() => Write(source), "written")));

        int Write(ReadOnlyMemory<byte> source)
        {
            output.Write(source.Span);
            return source.Length;
        }
    }

    /// <summary>The number of one that was closed may now be a file of this process, all of which are closed on exec.</summary>
    private static bool IsInherited(int descriptor) => Libc.Fcntl(descriptor, GetDescriptorFlags) == 0;

    private static int Guarded(Func<int> transfer, string done)
    {
        try
        {
            return transfer();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new MotleyException(
                MotleyError.Unavailable,
                $"The stream could not be {done} ({Failure.Cause(failure)}). No volume's data was changed. Mend that, and try again.");
        }
    }
}
