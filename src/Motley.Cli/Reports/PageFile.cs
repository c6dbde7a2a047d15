using System.Runtime.InteropServices;
using Motley.Devices.Linux;

namespace Motley.Cli.Reports;

/// <summary>Where a page is to go. The path is tried before the work starts, and the page appears whole or not at all.</summary>
internal sealed class PageFile
{
    private readonly string _path;
    private readonly string _target;
    private readonly string _draft;

    /// <summary>Checks that a page can go to <paramref name="path"/>, and would destroy none of the <paramref name="inputs"/>.</summary>
    /// <exception cref="MotleyException">It cannot, or it would.</exception>
    public PageFile(string path, IEnumerable<string> inputs)
    {
        _path = path;
        try
        {
            if (Objection(path, inputs) is { } objection)
            {
                throw new IOException(objection);
            }

            var file = new FileInfo(path);
            _target = (file.LinkTarget is null ? file : file.ResolveLinkTarget(returnFinalTarget: true)!).FullName;
            _draft = Path.Combine(Path.GetDirectoryName(_target)!, $".motley-{Guid.NewGuid():N}.tmp");
            File.Create(_draft, bufferSize: 1, FileOptions.DeleteOnClose).Dispose();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw Refusal(failure);
        }
    }

    public void Write(string page)
    {
        // A signal that ended the process now would leave the draft behind.
        using var held = new Interruption(PosixSignal.SIGINT, PosixSignal.SIGTERM, PosixSignal.SIGHUP);
        try
        {
            using (var draft = new StreamWriter(_draft, new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write }))
            {
                draft.Write(page);
                draft.Flush();
                ((FileStream)draft.BaseStream).Flush(flushToDisk: true);
            }

            // A run may take hours, and the path may have been put to another use since it was tried.
            if (Objection(_target, inputs: []) is { } objection)
            {
                throw new IOException(objection);
            }

            File.Move(_draft, _target, overwrite: true);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            new FileInfo(_draft).Delete();
            throw Refusal(failure);
        }
    }

    private static string? Objection(string path, IEnumerable<string> inputs) => FileStatus.Of(path) switch
    {
        null when Libc.LastError is not Errno.ENOENT and var errno => Marshal.GetPInvokeErrorMessage((int)errno),
        null => null,
        { Kind: FileKind.Directory } => "it is a folder",
        { Kind: not FileKind.Regular } => "it is not a regular file",
        { Identity: var file } when inputs.Any(input => FileStatus.Of(input)?.Identity == file) => "it is a file that this command reads",
        { FileBytes: > 0 } when !StartsWith(path, ArticlePage.Opening) => "it exists, and is not a page that Motley wrote",
        _ => null,
    };

    private static bool StartsWith(string path, string text)
    {
        using var reader = File.OpenText(path);
        var start = new char[text.Length];
        return start.AsSpan(0, reader.ReadBlock(start)).SequenceEqual(text);
    }

    private MotleyException Refusal(Exception failure)
    {
        var cause = failure switch
        {
            DirectoryNotFoundException or FileNotFoundException => "its folder does not exist",
            UnauthorizedAccessException => "permission is denied",
            _ => failure.Message.TrimEnd('.'),
        };
        return new(MotleyError.Refused, $"The page cannot be written to {_path}: {cause}. Nothing was changed. Give --html another path.");
    }
}
