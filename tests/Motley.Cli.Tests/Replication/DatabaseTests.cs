using System.Globalization;

namespace Motley.Cli.Tests.Replication;

public class DatabaseTests : ReplicationTest
{
    private const string Insert = "insert into t(body) values (randomblob(3000)); update t set body = randomblob(2000) where id % 17 = 0;";

    [Fact]
    public async Task Ext4_with_a_busy_database_is_sound_after_a_rollback_and_in_its_replicas()
    {
        using var attachments = new Attachments(Rig);
        Rig.Run(["create", "tank", .. Enumerable.Range(0, 3).Select(index => Rig.Disk($"d{index}", 128 * MiB))]);
        Rig.Run(["create", "backup", .. Enumerable.Range(0, 2).Select(index => Rig.Disk($"b{index}", 192 * MiB))]);
        Rig.Run("volume", "create", "tank", "v", "--size", "32M", "--scheme", "parity1");
        Rig.Serve();
        var device = Rig.Run("attach", "tank", "v");
        Tool.Run("mkfs.ext4", "-q", device);
        Succeed($"mkdir mnt && mount {device} mnt");
        Sql("create table t(id integer primary key, body); create index i on t(substr(body, 1, 8));");

        var (least, most) = await WhileBusyAsync(() => Rig.Run("snapshot", "create", "tank", "v@good"));
        Succeed($"umount mnt && dd if=/dev/urandom of={device} bs=1M count=16 conv=fsync && motley detach tank v");
        Rig.Run("snapshot", "rollback", "tank", "v@good", "--yes");
        Assert.InRange(CheckCopyOf(Rig.Uri()), least, most);

        Succeed("mount $(motley attach tank v) mnt");
        var first = await WhileBusyAsync(() => Rig.Run("replicate", "tank", "v", "backup", "--scheme", "mirror"));
        Rig.Start("serve", "backup", "--socket", Rig.Folder["backup.sock"]).AwaitLine("nbd+unix:");
        var replica = $"nbd+unix:///v?socket={Rig.Folder["backup.sock"]}";
        Assert.InRange(CheckCopyOf(replica), first.Least, first.Most);

        var second = await WhileBusyAsync(() => Assert.Contains("of changes", Rig.Run("replicate", "tank", "v", "backup")));
        Assert.InRange(CheckCopyOf(replica), second.Least, second.Most);
        Succeed("umount mnt && motley detach tank v");
        Assert.Equal(second.Most, CheckCopyOf(Rig.Uri()));
    }

    private static int Number(string text) => int.Parse(text, CultureInfo.InvariantCulture);

    private string Sql(string statements) => Tool.Run("sqlite3", Rig.Folder["mnt/db"], statements);

    /// <summary>Returns how many rows had been committed before the action, and after it.</summary>
    private async Task<(int Least, int Most)> WhileBusyAsync(Action action)
    {
        var (rows, isOver) = (Number(Sql("select count(*) from t;")), false);
        var wanted = rows + 10;
        var writer = Task.Factory.StartNew(
            () =>
            {
                for (; !Volatile.Read(ref isOver); Interlocked.Increment(ref rows))
                {
                    Sql($"begin; {Insert} commit;");
                }
            },
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default);
        try
        {
            Eventually.Holds(() => Volatile.Read(ref rows) >= wanted || writer.IsCompleted, "rows");
            action();
        }
        finally
        {
            Volatile.Write(ref isOver, true);
            await writer;
        }

        return (wanted, rows);
    }

    /// <summary>Checks a copy, since recovery writes, and returns how many rows the database has.</summary>
    private int CheckCopyOf(string uri)
    {
        var image = Rig.Folder[$"{Guid.NewGuid():N}.img"];
        Tool.Run("nbdcopy", uri, image);
        Assert.InRange(Tool.Try("e2fsck", "-p", "-E", "journal_only", image).ExitCode, 0, 1);
        Tool.Run("e2fsck", "-f", "-n", image);
        using var device = new LoopDevice(image);
        using var mount = new Mount("ext4", device.Path);
        Assert.Equal("ok", Tool.Run("sqlite3", mount.Folder["db"], "pragma integrity_check;"));
        return Number(Tool.Run("sqlite3", mount.Folder["db"], "select count(*) from t;"));
    }
}
