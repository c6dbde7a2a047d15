using System.Text;
using Microsoft.Extensions.Logging;
using Microsoft.Win32.SafeHandles;
using Motley.Devices.Linux;
using Motley.Nbd;
using Spectre.Console;
using Spectre.Console.Rendering;

namespace Motley.Cli.Output;

/// <summary>
/// What a command has of its surroundings. Every line is made printable. None is wrapped or cut: a terminal folds long ones.
/// </summary>
internal sealed class Terminal(TextWriter output, TextWriter errors, bool hasColour)
{
    private const int EndlessColumns = 1 << 16;
    private const int GetDescriptorFlags = 1;

    /// <summary>For text that is already safe, such as JSON and help.</summary>
    public TextWriter Output => output;

    public bool HasColour => hasColour;

    /// <summary>What pools are opened with, unless a command says otherwise. It has Motley's home.</summary>
    public PoolOptions Defaults { get => field ??= new PoolOptions().WithRemoteDisks(); init; }

    /// <summary>The streams are this process's own, so a person may be at them.</summary>
    public bool IsProcess { get; private init; }

    public ILogger Warnings { get; } = LineLogger.OfWarnings(line => WriteOrDrop(errors, line));

    public static Terminal OfProcess() => new(
        Inherited(1, Console.OpenStandardOutput),
        Inherited(2, Console.OpenStandardError),
        !Console.IsOutputRedirected
            && Environment.GetEnvironmentVariable("TERM") is not (null or "dumb")
            && Environment.GetEnvironmentVariable("NO_COLOR") is null or "")
    {
        IsProcess = true,
    };

    public void Say(string line) => output.WriteLine(Quoting.Printable(line));

    public void Warn(string line) => WriteOrDrop(errors, line);

    public void Heading(string line) => Show(new Text(Quoting.Printable(line), new Style(decoration: Decoration.Bold)));

    public void Show(IRenderable content)
    {
        using var drawn = new StringWriter();
        var console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(drawn),
            Ansi = hasColour ? AnsiSupport.Yes : AnsiSupport.No,
            ColorSystem = hasColour ? ColorSystemSupport.Standard : ColorSystemSupport.NoColors,

            // These would turn colour on wherever they recognise a CI service.
            Enrichment = new ProfileEnrichment { UseDefaultEnrichers = false },
        });
        console.Profile.Width = EndlessColumns;
        console.Write(content);
        foreach (var line in drawn.ToString().TrimEnd().Split('\n'))
        {
            output.WriteLine(line.TrimEnd());
        }
    }

    /// <summary>Asks a person. Without one at a terminal, the answer is no.</summary>
    public bool Confirm(string question)
    {
        if (!IsProcess || Console.IsInputRedirected || Console.IsErrorRedirected)
        {
            return false;
        }

        errors.Write($"{Quoting.Printable(question)} [y/N] ");
        return Console.ReadLine()?.Trim().ToLowerInvariant() is "y" or "yes";
    }

    private static void WriteOrDrop(TextWriter errors, string line)
    {
        try
        {
            errors.WriteLine(Quoting.Printable(line));
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            // There is nowhere left to report this.
        }
    }

    /// <summary>
    /// If the process was started with a stream closed, its number now belongs to something that was opened since and must not be
    /// written to. Those all have the close-on-exec flag, which no inherited descriptor can have.
    /// </summary>
    private static TextWriter Inherited(int descriptor, Func<Stream> open)
    {
        using var handle = new SafeFileHandle(descriptor, ownsHandle: false);
        return Libc.Fcntl(handle, GetDescriptorFlags, 0) == 0
            ? TextWriter.Synchronized(new StreamWriter(open(), new UTF8Encoding(false)) { AutoFlush = true })
            : TextWriter.Null;
    }
}
