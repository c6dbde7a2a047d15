using System.Net.Sockets;
using Motley.Nbd.Listening;

namespace Motley.Nbd.Tests.Listening;

public sealed class PrivateUnixSocketTests : IDisposable
{
    private readonly TempFolder _folder = new();

    private string SocketPath => Path.Combine(_folder.Path, "s");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void The_file_is_its_owners_alone_and_goes_with_the_claim()
    {
        using (PrivateUnixSocket.Claim(SocketPath))
        {
            Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(SocketPath));
        }

        Assert.Empty(Directory.GetFileSystemEntries(_folder.Path));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_live_socket_is_refused_even_before_it_listens(bool listening)
    {
        using var first = PrivateUnixSocket.Claim(SocketPath);
        var file = FileIdentity.Of(SocketPath);
        if (listening)
        {
            first.Socket.Listen();
        }

        AssertRefused(MotleyError.Busy, SocketPath);
        Assert.Equal(file, FileIdentity.Of(SocketPath));
    }

    [Fact]
    public void A_leftover_is_replaced()
    {
        MakeLeftover();
        using var claim = PrivateUnixSocket.Claim(SocketPath);
        claim.Socket.Listen();

        using var client = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        client.Connect(new UnixDomainSocketEndPoint(SocketPath));
        Assert.True(client.Connected);
    }

    [Fact]
    public void Of_servers_that_race_for_a_leftover_one_wins()
    {
        for (var round = 0; round < 100; round++)
        {
            MakeLeftover();
            var claims = new PrivateUnixSocket[4];
            var failures = new Exception[claims.Length];
            Parallel.For(0, claims.Length, i => failures[i] = Record.Exception(() => claims[i] = PrivateUnixSocket.Claim(SocketPath)));

            Assert.Single(claims, claim => claim is not null).Dispose();
            Assert.All(failures.OfType<MotleyException>(), failure => Assert.Equal(MotleyError.Busy, failure.Error));
        }
    }

    [Fact]
    public void Anything_but_a_socket_is_refused_and_kept()
    {
        var (file, link, dangling) = (SocketPath + "-file", SocketPath + "-link", SocketPath + "-dangling");
        MakeLeftover();
        File.WriteAllText(file, "precious");
        File.CreateSymbolicLink(link, SocketPath);
        File.CreateSymbolicLink(dangling, "nowhere");

        Assert.All([file, link, dangling, _folder.Path], path => AssertRefused(MotleyError.Refused, path));
        Assert.Equal("precious", File.ReadAllText(file));
        Assert.Equal(4, Directory.GetFileSystemEntries(_folder.Path).Length);
    }

    [Fact]
    public void A_path_is_measured_in_bytes()
    {
        var longest = SocketPath.PadRight(107, 'x');
        PrivateUnixSocket.Claim(longest).Dispose();
        AssertRefused(MotleyError.InvalidArgument, longest[..^1] + "é");
    }

    [Fact]
    public void A_missing_folder_is_named() => AssertRefused(MotleyError.NotFound, Path.Combine(SocketPath, "s"));

    [Theory]
    [InlineData("")]
    [InlineData("\0abstract")]
    public void An_address_without_a_file_is_refused(string path) =>
        Assert.Equal(MotleyError.InvalidArgument, Assert.Throws<MotleyException>(() => PrivateUnixSocket.Claim(path)).Error);

    [Fact]
    public void Closing_leaves_a_successors_file_alone()
    {
        var first = PrivateUnixSocket.Claim(SocketPath);
        File.Delete(SocketPath);
        using var second = PrivateUnixSocket.Claim(SocketPath);

        first.Dispose();
        Assert.True(Path.Exists(SocketPath));
    }

    private static void AssertRefused(MotleyError error, string path)
    {
        var refusal = Assert.Throws<MotleyException>(() => PrivateUnixSocket.Claim(path));
        Assert.Equal(error, refusal.Error);
        Assert.Contains(path, refusal.Message);
    }

    private void MakeLeftover()
    {
        using (PrivateUnixSocket.Claim(SocketPath + "-dying"))
        {
            File.Move(SocketPath + "-dying", SocketPath, overwrite: true);
        }

        // A tool that another test is starting holds a copy of every socket between its fork and its exec.
        using var probe = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
        Eventually.True(() => Record.Exception(() => probe.Connect(new UnixDomainSocketEndPoint(SocketPath)))
            is SocketException { SocketErrorCode: SocketError.ConnectionRefused });
    }
}
