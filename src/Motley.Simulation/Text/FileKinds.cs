namespace Motley.Simulation.Text;

/// <summary>Knows, by their first bytes, the files that people give in place of text.</summary>
internal static class FileKinds
{
    private const string SaveAsCsv = "Save it as CSV.";

    public static bool IsGzip(ReadOnlySpan<byte> head) => head is [0x1F, 0x8B, ..];

    /// <summary>What the file is and how to get text from it, or null if it may be text.</summary>
    public static (string Kind, string Advice)? Recognize(ReadOnlySpan<byte> head) => head switch
    {
        _ when IsGzip(head) => ("gzip inside gzip", UnpackWith("gunzip")),
        [0x42, 0x5A, 0x68, _, 0x31, 0x41, 0x59, ..] => ("a bzip2 file", UnpackWith("bunzip2")),
        [0xFD, 0x37, 0x7A, 0x58, 0x5A, 0x00, ..] => ("an xz file", UnpackWith("unxz")),
        [0x28, 0xB5, 0x2F, 0xFD, ..] => ("a zstd file", UnpackWith("unzstd")),
        [0x04, 0x22, 0x4D, 0x18, ..] => ("an lz4 file", UnpackWith("unlz4")),
        [0x37, 0x7A, 0xBC, 0xAF, 0x27, 0x1C, ..] => ("a 7z archive", UnpackWith("7z x")),
        [0x50, 0x4B, 0x03, 0x04, ..] => ("a zip archive or a workbook", "Unpack an archive with unzip; save a workbook as CSV."),
        [0xD0, 0xCF, 0x11, 0xE0, ..] => ("an Excel workbook", SaveAsCsv),
        [0x50, 0x41, 0x52, 0x31, 0x15, ..] => ("a Parquet file", SaveAsCsv),
        [0x07, 0x74, 0x61, 0x65, ..] or [0x65, 0x61, 0x74, 0x07, ..] => ("blktrace's binary output", "Run it through blkparse first."),
        _ when IsTar(head) => ("a tar archive", UnpackWith("tar xf")),
        _ => null,
    };

    private static bool IsTar(ReadOnlySpan<byte> head) => head.Contains((byte)0) && head.IndexOf("ustar"u8) == 257;

    private static string UnpackWith(string program) => $"Unpack it first, with {program}.";
}
