using System.IO.Compression;
using System.Text;

namespace Motley.Simulation.Text;

/// <summary>Opens a user's text file, however it was saved. Every failure is a <see cref="MotleyException"/> that names the file.</summary>
/// <remarks>
/// Only content is trusted, never the name, and nothing seeks, so that a pipe is as good as a file.
/// <code>
/// file or pipe ─▶ gzip, if it starts like gzip ─▶ the encoding that its first bytes show ─▶ lines
/// </code>
/// </remarks>
internal static class TextFile
{
    /// <summary>The whole of a small file, with a line feed after each line.</summary>
    /// <param name="path">The file.</param>
    /// <param name="mostBytes">The most that it may hold, once unpacked.</param>
    public static string ReadAll(string path, int mostBytes)
    {
        using var lines = Open(path, mostBytes, mostBytes);
        var text = new StringBuilder();
        while (lines.MoveNext())
        {
            text.Append(lines.Current).Append('\n');
        }

        return text.ToString();
    }

    /// <summary>A file of any size, a line at a time.</summary>
    public static LineReader ReadLines(string path, int longestLineChars) => Open(path, longestLineChars, long.MaxValue);

    private static LineReader Open(string path, int longestLineChars, long mostBytes)
    {
        var file = OpenFile(path);
        try
        {
            var stored = new PeekedStream(file, path, mostBytes);
            var content = FileKinds.IsGzip(stored.Head)
                ? new PeekedStream(new GZipStream(stored, CompressionMode.Decompress), path, mostBytes)
                : stored;

            if (FileKinds.Recognize(content.Head) is var (kind, advice))
            {
                throw Complaint.About(path, $"this is {kind}, not text. {advice}");
            }

            var text = new StreamReader(content, Encodings.Detect(content.Head), detectEncodingFromByteOrderMarks: false, 64 * 1024);
            return new LineReader(path, text, stored, longestLineChars) { CanReadAgain = file.CanSeek };
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    private static FileStream OpenFile(string path)
    {
        try
        {
            return new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw failure switch
            {
                FileNotFoundException or DirectoryNotFoundException =>
                    new MotleyException(MotleyError.NotFound, $"{path}: there is no such file. Check the path."),
                ArgumentException => new MotleyException(MotleyError.InvalidArgument, $"{Complaint.Quote(path)} is not a file's name."),
                _ when Directory.Exists(path) => Complaint.About(path, "this is a directory. Name a file in it."),
                UnauthorizedAccessException => Complaint.About(path, "you may not read this file. Check its owner and permissions."),
                _ => Complaint.About(path, $"it cannot be opened ({failure.Message}). Check the path."),
            };
        }
    }
}
