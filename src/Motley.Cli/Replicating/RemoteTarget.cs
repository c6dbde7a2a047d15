using System.Diagnostics;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Motley.Cli.Output;
using Motley.Replication;

namespace Motley.Cli.Replicating;

/// <summary>A pool of another host, reached by running <c>VIA HOST motley receive ...</c>.</summary>
/// <param name="via">A shell command that, like ssh, gives its further words to a shell on the host that the first one names.</param>
/// <param name="host">That host.</param>
/// <param name="pool">The pool's name there.</param>
internal sealed class RemoteTarget(string via, string host, string pool) : IReplicaTarget
{
    private const int MostReplyCharacters = 1 << 20, MostShownCharacters = 2000;

    public string Name => $"{host}:{pool}";

    public Task<ReplicaState> DescribeAsync(string volume) => RunAsync([volume, "--state"], Stream.Null, StreamJson.Default.ReplicaState);

    public Task AbandonAsync(string volume) => RunAsync([volume, "--abandon"], Stream.Null);

    public Task<StreamSummary> ReceiveAsync(ReceiveSnapshot request, Stream input)
    {
        List<string> words = [request.Volume];
        words.AddRange(request.IsResumable ? ["--resumable"] : []);
        words.AddRange(request.Force ? ["--force"] : []);
        words.AddRange(request.SchemeName is { } scheme ? ["--scheme", scheme] : []);
        return RunAsync([.. words], input, StreamJson.Default.StreamSummary);
    }

    private static async Task FeedAsync(Stream input, Stream pipe)
    {
        await using (pipe)
        {
            await input.CopyToAsync(pipe);
        }
    }

    private static async Task<string> ReadAsync(StreamReader reader)
    {
        var text = new char[MostReplyCharacters];
        var count = await reader.ReadBlockAsync(text);
        await reader.BaseStream.CopyToAsync(Stream.Null);
        return new string(text, 0, count);
    }

    private static string Shown(string text) => text[..Math.Min(text.Length, MostShownCharacters)].Trim().ReplaceLineEndings(" ");

    private async Task<T> RunAsync<T>(string[] words, Stream input, JsonTypeInfo<T> form)
    {
        var output = await RunAsync(words, input);
        try
        {
            // A login script may print a greeting first.
            return JsonSerializer.Deserialize(output.AsSpan(Math.Max(0, output.IndexOf('{'))), form) ?? throw new JsonException();
        }
        catch (JsonException)
        {
            throw new MotleyException(
                MotleyError.Unavailable,
                $"{host} answered '{Shown(output)}', which is not what Motley prints. The source is safe. " +
                $"Check that this prints only a version: {via} {Quoting.ForShell(host)} motley --version");
        }
    }

    private async Task<string> RunAsync(string[] words, Stream input)
    {
        string[] remote = ["motley", "receive", pool, .. words, "--json"];
        var start = new ProcessStartInfo("/bin/sh", ["-c", $"{via} \"$@\"", "sh", host, .. remote.Select(Quoting.ForShell)])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        using var process = Process.Start(start)!;
        var (output, errors) = (ReadAsync(process.StandardOutput), ReadAsync(process.StandardError));

        // If the pipe breaks, the exit status tells why.
        _ = FeedAsync(input, process.StandardInput.BaseStream);
        await process.WaitForExitAsync();
        return process.ExitCode switch
        {
            ExitCode.Done => await output,
            ExitCode.Failed when Shown(await errors) is not "" and var said =>
                throw new MotleyException(MotleyError.Refused, $"{host}: {said}"),
            var status => throw new MotleyException(
                MotleyError.Unavailable,
                $"Running motley on {host} through '{via}' ended with status {status}" +
                (Shown(await errors) is not "" and var said ? $" ({said.TrimEnd('.')})" : "") +
                ". Data is safe on both sides. Check the connection, and that this version of motley is on the PATH there. " +
                "Then run the same command, which resumes."),
        };
    }
}
