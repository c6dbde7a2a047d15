namespace Motley.Nbd.Tests.Peers;

/// <summary>The client against a server that shares none of its code.</summary>
public sealed class NbdkitTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly string _image;

    public NbdkitTests() => _image = _folder.SparseFile("image", 4 * MiB);

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task Bytes_go_to_its_file_and_come_back()
    {
        using var server = new Nbdkit("file", _image);
        await using var client = await NbdClient.ConnectAsync(server.SocketPath, "");
        var (data, read) = (Noise(3 * MiB), new byte[3 * MiB]);
        await client.TrimAsync(0, MiB);
        await client.WriteAsync(777, data);
        await client.FlushAsync();
        await client.ReadAsync(777, read);
        await client.DisconnectAsync().WaitAsync(Eventually.Patience);

        Assert.Equal(4 * MiB, client.SizeBytes);
        AssertSameBytes(data, read);
        AssertSameBytes(data, File.ReadAllBytes(_image).AsSpan(777, data.Length));
    }

    [Fact]
    public async Task A_read_only_export_is_read_and_not_changed()
    {
        File.WriteAllBytes(_image, [1, 2, 3]);
        using var server = new Nbdkit("--readonly", "file", _image);
        await using var client = await NbdClient.ConnectAsync(server.SocketPath, "");
        var read = new byte[3];

        await Failure.AssertAsync(MotleyError.Refused, client.WriteAsync(0, read));
        await Failure.AssertAsync(MotleyError.Refused, client.TrimAsync(0, 3));
        await client.ReadAsync(0, read);
        Assert.Equal([1, 2, 3], read);
    }

    [Fact]
    public async Task Calls_are_cut_to_its_largest_block()
    {
        using var server = new Nbdkit(
            "--filter=blocksize-policy", "file", _image, "blocksize-maximum=64K", "blocksize-error-policy=error");
        await using var client = await NbdClient.ConnectAsync(server.SocketPath, "");
        var (data, read) = (Noise(MiB + 1), new byte[MiB + 1]);
        await client.WriteAsync(0, data);
        await client.ReadAsync(0, read);

        AssertSameBytes(data, read);
    }

    /// <summary>This server states a smallest block without enforcing it, so only the client can refuse.</summary>
    [Theory]
    [InlineData(512, 4096)]
    [InlineData(4096, 512)]
    public async Task A_call_that_splits_its_smallest_block_is_never_sent(int offsetBytes, int lengthBytes)
    {
        using var server = new Nbdkit("--filter=blocksize-policy", "file", _image, "blocksize-minimum=4096");
        await using var client = await NbdClient.ConnectAsync(server.SocketPath, "");

        await Failure.AssertAsync(MotleyError.InvalidArgument, client.WriteAsync(offsetBytes, Noise(lengthBytes)));
        await client.WriteAsync(8192, Noise(4096));
        AssertSameBytes([.. new byte[8192], .. Noise(4096)], File.ReadAllBytes(_image).AsSpan(0, 12288));
    }
}
