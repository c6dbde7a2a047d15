using Microsoft.Win32.SafeHandles;
using Motley.Devices.Linux;

namespace Motley.Devices.Remote;

/// <summary>Libblkid reads only files. So it is shown one in memory, with the size and the two ends of a remote disk.</summary>
internal static class RemoteSignatureProbe
{
    private const int PieceBytes = 1 << 20;

    /// <summary>The furthest in that is looked for is the last of LUKS2's spare headers, at 4 MiB.</summary>
    private const int FrontPieces = 5;

    private const int BackPieces = 2;

    /// <inheritdoc cref="Signatures.Find"/>
    public static async Task<string?> FindSignaturesAsync(IDisk disk, bool hasLabel)
    {
        using var file = Libc.MemfdCreate("likeness", Libc.MFD_CLOEXEC) is >= 0 and var descriptor
            ? new SafeFileHandle(descriptor, ownsHandle: true)
            : throw Unknown(disk, $"no file can be made in memory ({Libc.LastError}). Check this process's limits");
        RandomAccess.SetLength(file, disk.SizeBytes);

        var piece = new byte[Math.Min(PieceBytes, disk.SizeBytes)];
        var offsets = Enumerable.Range(-BackPieces, BackPieces + FrontPieces)
            .Select(index => Math.Clamp((index < 0 ? disk.SizeBytes : 0) + (index * PieceBytes), 0, disk.SizeBytes - piece.Length));
        foreach (var offsetBytes in offsets.Distinct())
        {
            if (await disk.ReadAsync(offsetBytes, new Memory<byte>[] { piece }) != IoStatus.Ok)
            {
                throw Unknown(disk, "it cannot be read. Check its server's log");
            }

            RandomAccess.Write(file, piece, offsetBytes);
        }

        return Signatures.Find($"/proc/self/fd/{descriptor}", hasLabel);
    }

    private static MotleyException Unknown(IDisk disk, string reason) =>
        new(MotleyError.Unavailable, $"There is no telling whether {disk.Path} holds data, because {reason}.");
}
