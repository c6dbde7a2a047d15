using System.Text.Json.Nodes;
using Motley.Cli.Output;
using Motley.Nbd;

namespace Motley.Cli.Tests.Fixtures;

/// <summary>
/// A host for one test: a folder in memory with disks and a home in it, and the built program, which runs in that folder.
/// Short commands run within the test's process, unless that could make a difference.
/// Unless it is told otherwise, everything concerns the pool "tank" and its volume "v".
/// </summary>
internal sealed class Rig : IDisposable
{
    /// <summary><c>scripts/test</c> names the precompiled program, which starts in a third of the time.</summary>
    public static readonly string Program =
        Environment.GetEnvironmentVariable("MOTLEY_PROGRAM") ?? Path.Combine(AppContext.BaseDirectory, "Motley.Cli");

    /// <summary>Words with which a command needs a process of its own, for its signals, its children or its working folder.</summary>
    private static readonly string[] NeedProcess =
        ["serve", "attach", "detach", "demo", "completion", "complete", "--background", "--html"];

    private readonly List<Running> _started = [];

    public Rig()
    {
        Home = Folder["home"];
        Directory.CreateDirectory(DiskFolder);
    }

    public TempFolder Folder { get; } = TempFolder.InMemory();

    public string Home { get; set; }

    public string DiskFolder => Folder["disks"];

    public string Socket => Folder["nbd.sock"];

    public PoolOptions Options => new PoolOptions { Home = Home }.WithRemoteDisks();

    public string Uri(string volume = "v") => $"nbd+unix:///{volume}?socket={Socket}";

    public string Disk(string name, long sizeBytes = 32 * MiB) => Folder.SparseFile($"disks/{name}", sizeBytes);

    /// <summary>A link to the device, so that a search for missing disks stays in this folder.</summary>
    public string Disk(LoopDevice device) =>
        File.CreateSymbolicLink(Path.Combine(DiskFolder, Path.GetFileName(device.Path)), device.Path).FullName;

    /// <summary>Files of unlike sizes.</summary>
    public string[] Disks(int count, string prefix = "d") =>
        [.. Enumerable.Range(0, count).Select(index => Disk($"{prefix}{index}", (32 + (4 * index)) * MiB))];

    /// <summary>Makes a pool through the library, which is quicker than the program. Its volume "v" is 4 MiB of noise.</summary>
    public async Task<byte[]> MakePoolAsync(string[] disks, string scheme = "parity1", string name = "tank", int seed = 1)
    {
        var data = Noise(4 * MiB, seed);
        await using var pool = await Pool.CreateAsync(name, disks, Options);
        await (await pool.CreateVolumeAsync("v", data.Length, Scheme.Parse(scheme))).WriteAsync(0, data);
        return data;
    }

    /// <summary>Reads a volume of a pool that is not served.</summary>
    public async Task AssertHoldsAsync(byte[] expected, string volume = "v", string name = "tank")
    {
        await using var pool = await Pool.OpenAsync(name, Options);
        var found = new byte[pool.GetVolume(volume).SizeBytes];
        await pool.GetVolume(volume).ReadAsync(0, found);
        AssertSameBytes(expected, found);
    }

    public void AssertServes(byte[] expected, string uri = null)
    {
        var copy = Folder[$"copy-{Guid.NewGuid():N}"];
        Tool.Run("nbdcopy", uri ?? Uri(), copy);
        AssertSameBytes(expected, File.ReadAllBytes(copy));
        File.Delete(copy);
    }

    public void Upload(byte[] data, string uri = null)
    {
        File.WriteAllBytes(Folder["upload"], data);
        Tool.Run("nbdcopy", "--flush", Folder["upload"], uri ?? Uri());
    }

    /// <summary>Runs any program as the tests' own programs are run. A leading NAME=VALUE sets a variable.</summary>
    public Running Launch(params string[] command)
    {
        string[] setting = ["--default-signal", $"--chdir={Folder.Path}", $"MOTLEY_HOME={Home}", "DOTNET_EnableDiagnostics=0"];
        _started.Add(new Running("env", [.. setting, .. command]));
        return _started[^1];
    }

    public Running Start(params string[] words) => Launch([Program, .. words]);

    /// <summary>Runs a command to its end.</summary>
    public ToolResult Call(params string[] words)
    {
        if (words.Any(word => NeedProcess.Contains(word.Split('=')[0]) || IsRelativePath(word)) || !Path.IsPathRooted(Home))
        {
            return Start(words).Finish();
        }

        using StringWriter output = new(), errors = new();
        var terminal = new Terminal(
            TextWriter.Synchronized(output), TextWriter.Synchronized(errors), hasColour: false)
        { Defaults = Options };
        var command = Task.Run(() => Cli.Program.RunAsync(words, terminal));
        Assert.True(command.Wait(Eventually.Patience), $"motley {string.Join(' ', words)} did not end.");
        return new ToolResult(command.Result, Lines(output), Lines(errors));

        static string Lines(StringWriter written) => written.ToString() is [.. var text, '\n'] ? text : written.ToString();
    }

    /// <summary>Asserts that the command succeeds, and returns what it printed.</summary>
    public string Run(params string[] words)
    {
        var result = Call(words);
        Assert.True(result.ExitCode == 0, $"motley {string.Join(' ', words)}: {result}");
        return result.Output;
    }

    /// <summary>Asserts that the command fails with a message and no output, and returns the message.</summary>
    public string Fail(int exitCode, params string[] words)
    {
        var result = Call(words);
        Assert.True(result is { Output: "", Errors: not "" } && result.ExitCode == exitCode, result.ToString());
        Assert.DoesNotMatch(@"Exception|internal error|   at ", result.Errors);
        return result.Errors;
    }

    /// <summary>Like <see cref="Fail"/> with exit code 1, and asserts that no byte of any disk or host record has changed.</summary>
    public string Refuse(params string[] words)
    {
        var before = Fingerprint();
        var message = Fail(1, words);
        Assert.Equal(before, Fingerprint());
        return message;
    }

    public JsonNode Status(string name = "tank") => JsonNode.Parse(Run("status", name, "--json"));

    /// <summary>Starts a server on <see cref="Socket"/>, and returns when it is ready.</summary>
    public Running Serve(params string[] more)
    {
        var server = Start(["serve", "tank", "--socket", Socket, .. more]);
        server.AwaitLine("nbd+unix:");
        return server;
    }

    public Dictionary<string, ulong> Fingerprint() => Directory.GetFiles(DiskFolder)
        .Concat(Directory.Exists(Home) ? Directory.GetFiles(Home, "*.json", SearchOption.AllDirectories) : [])
        .ToDictionary(path => path, HashOf);

    public void Dispose()
    {
        _started.ForEach(program => program.Dispose());
        Folder.Dispose();
    }

    private bool IsRelativePath(string word) => word is [not '/', ..] && !word.Contains('\0')
        && (word == "-" || word.Contains('.') || word.Contains('/') || Path.Exists(Folder[word]));
}
