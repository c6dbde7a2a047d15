using System.Diagnostics;

namespace Motley.Benchmarks.Serving;

/// <summary>Runs Motley and its peers as a user would, in a folder of their own that goes when the benchmark ends.</summary>
internal sealed class Programs(string parent) : IDisposable
{
    private readonly DirectoryInfo _folder = Directory.CreateDirectory(Path.Combine(parent, $"motley-bench-{Environment.ProcessId}"));

    /// <summary>The launcher at the root of the checkout.</summary>
    public static string Motley
    {
        get
        {
            var folder = new DirectoryInfo(AppContext.BaseDirectory);
            while (!File.Exists(Path.Combine(folder.FullName, "Motley.slnx")))
            {
                folder = folder.Parent ?? throw new InvalidOperationException("The benchmark must run from a checkout of Motley.");
            }

            return Path.Combine(folder.FullName, "motley");
        }
    }

    public string this[string name] => Path.Combine(_folder.FullName, name);

    public string SparseFile(string name, long sizeBytes)
    {
        using var file = File.Create(this[name]);
        file.SetLength(sizeBytes);
        return this[name];
    }

    /// <summary>Runs a program that must succeed, and returns what it printed.</summary>
    public string Run(string program, params string[] arguments)
    {
        using var process = Start(program, arguments);
        var errors = process.StandardError.ReadToEndAsync();
        var output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0 ? output : throw new InvalidOperationException($"{program} failed: {output}{errors.Result}");
    }

    public Process Start(string program, params string[] arguments) => Process.Start(new ProcessStartInfo(program, arguments)
    {
        RedirectStandardOutput = true,
        RedirectStandardError = true,
        Environment = { ["MOTLEY_HOME"] = this["home"] },
    })!;

    public void Dispose() => _folder.Delete(recursive: true);
}
