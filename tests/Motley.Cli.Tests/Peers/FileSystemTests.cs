using System.Collections.Concurrent;

namespace Motley.Cli.Tests.Peers;

public class FileSystemTests : RigTest
{
    private const int FilesBeforeTheKill = 40;

    [Theory]
    [InlineData("parity2", 2)]
    [InlineData("mirror", 1)]
    public async Task Ext4_is_sound_after_a_kill_in_mid_write_and_the_loss_of_disks(string scheme, int lost)
    {
        Assert.SkipUnless(Environment.IsPrivilegedProcess && File.Exists("/dev/fuse"), "This needs root and FUSE.");
        var disks = Enumerable.Range(0, 5).Select(index => Rig.Disk($"d{index}", (96 + (16 * index)) * MiB)).ToArray();
        Rig.Run(["create", "tank", .. disks]);
        Rig.Run("volume", "create", "tank", "v", "--size", "max", "--scheme", scheme);
        var server = Rig.Serve();
        ConcurrentQueue<int> synced = [];
        using (var export = new FuseExport(Rig))
        {
            Tool.Run("mkfs.ext4", "-q", export.Path);
            using var device = new LoopDevice(export.Path);
            using var mount = new Mount("ext4", device.Path, "errors=remount-ro");
            var writers = Enumerable.Range(0, 3).Select(n => WriteUntilFailureAsync(mount, n * 10_000, synced)).ToList();
            Eventually.Holds(() => synced.Count >= FilesBeforeTheKill || writers.Exists(writer => writer.IsCompleted), "files");

            Assert.DoesNotContain(writers, writer => writer.IsCompleted);
            server.Kill();
            await Task.WhenAll(writers).WaitAsync(Eventually.Patience);
        }

        Array.ForEach(disks[^lost..], File.Delete);
        Rig.Serve();
        using (var export = new FuseExport(Rig))
        {
            // Replaying the journal is all that a crash may call for. The full check after it must find nothing.
            Assert.InRange(Tool.Try("e2fsck", "-p", "-E", "journal_only", export.Path).ExitCode, 0, 1);
            Tool.Run("e2fsck", "-f", "-n", export.Path);
            using var device = new LoopDevice(export.Path);
            using var mount = new Mount("ext4", device.Path, "ro");
            Assert.All(synced, file => AssertSameBytes(ContentOf(file), File.ReadAllBytes(mount.Folder[$"{file}"])));
        }
    }

    private static byte[] ContentOf(int file) => Noise(1000 + (file * 7919 % 200_000), seed: file);

    private static Task WriteUntilFailureAsync(Mount mount, int firstFile, ConcurrentQueue<int> synced) => Task.Factory.StartNew(
        () =>
        {
            for (var file = firstFile; ; file++)
            {
                // Unlike .NET, dd reports every failure of fsync.
                var source = mount.Folder.Path + $".{firstFile}";
                File.WriteAllBytes(source, ContentOf(file));
                var copy = Tool.Try("dd", $"if={source}", $"of={mount.Folder[$"{file}"]}", "bs=64k", "conv=fsync");
                File.Delete(source);
                if (copy.ExitCode != 0)
                {
                    return;
                }

                synced.Enqueue(file);
            }
        },
        CancellationToken.None,
        TaskCreationOptions.LongRunning,
        TaskScheduler.Default);

    /// <summary>The served volume as a file, through nbdfuse.</summary>
    private sealed class FuseExport : IDisposable
    {
        private readonly TempFolder _folder = new();
        private readonly Running _nbdfuse;

        public FuseExport(Rig rig)
        {
            _nbdfuse = rig.Launch("nbdfuse", Path, rig.Uri());
            Eventually.Holds(() => File.Exists(Path) || _nbdfuse.HasExited, "nbdfuse");
            Assert.False(_nbdfuse.HasExited, _nbdfuse.Errors);
        }

        public string Path => _folder["nbd"];

        public void Dispose()
        {
            Tool.Run("umount", "--lazy", _folder.Path);
            _nbdfuse.Kill();
            _folder.Dispose();
        }
    }
}
