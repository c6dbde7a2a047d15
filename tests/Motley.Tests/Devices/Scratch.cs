using Motley.Testing;

namespace Motley.Tests.Devices;

public enum Medium
{
    File,
    Tmpfs,
    Ramfs,
    Xfs,
    Loop512,
    Loop4096,
}

/// <summary>Makes the files, loop devices and mounts of one test, and takes them down in reverse order.</summary>
internal sealed class Scratch : IDisposable
{
    public const int Block = 4096;
    public const int MiB = 1 << 20;

    private readonly Stack<IDisposable> made = new();
    private int files;

    public Scratch() => Folder = Keep(new TempFolder());

    public TempFolder Folder { get; }

    public static byte[] RandomBytes(int count, int seed = 0)
    {
        var bytes = new byte[count];
        new Random(seed).NextBytes(bytes);
        return bytes;
    }

    public static void Overwrite(string path, long offsetBytes, ReadOnlySpan<byte> bytes)
    {
        using var file = System.IO.File.OpenHandle(path, access: FileAccess.Write);
        RandomAccess.Write(file, bytes, offsetBytes);
    }

    public T Keep<T>(T thing)
        where T : IDisposable
    {
        made.Push(thing);
        return thing;
    }

    public string File(long sizeBytes = 16 * MiB) => Folder.SparseFile($"disk {files++}", sizeBytes);

    public LoopDevice Loop(string file, params string[] options) => Keep(new LoopDevice(file, options: options));

    /// <summary>Formats a device and mounts it.</summary>
    public TempFolder Mounted(string type, string device, string options = "defaults")
    {
        Tool.Run($"mkfs.{type}", "-q", device);
        return Keep(new Mount(type, device, options, Folder.Path)).Folder;
    }

    public string Disk(Medium medium, long sizeBytes = 16 * MiB) => medium switch
    {
        Medium.File => File(sizeBytes),
        Medium.Tmpfs => Keep(TempFolder.InMemory()).SparseFile("disk", sizeBytes),
        Medium.Ramfs => Keep(new Mount("ramfs", "ramfs")).Folder.SparseFile("disk", sizeBytes),
        Medium.Xfs => Mounted("xfs", Loop(File(320 * MiB)).Path).SparseFile("disk", sizeBytes),
        _ => Keep(new LoopDevice(File(sizeBytes), medium == Medium.Loop512 ? 512 : 4096)).Path,
    };

    /// <summary>Makes a second node for a block device. It goes in /dev, since other folders may be mounted nodev.</summary>
    public string SecondNode(string device)
    {
        var node = Keep(new TempFolder("/dev"))["node"];
        Tool.Run("cp", "--archive", device, node);
        return node;
    }

    public void Dispose()
    {
        if (made.TryPop(out var last))
        {
            try
            {
                last.Dispose();
            }
            finally
            {
                Dispose();
            }
        }
    }
}
