using System.Security.Cryptography;
using Motley.Nbd;

namespace Motley.Cli.Demo;

/// <summary>One of the demo's volumes, and the random bytes that it must hold.</summary>
internal sealed class Sample(string name, Scheme scheme, int sizeBytes)
{
    private const int RequestBytes = 1 << 20;

    public string Name => name;

    public Scheme Scheme => scheme;

    public byte[] Bytes { get; } = RandomNumberGenerator.GetBytes(sizeBytes);

    public async Task WriteAsync(string socketPath, CancellationToken cancellation)
    {
        await using var client = await NbdClient.ConnectAsync(socketPath, name, cancellation);
        for (var offsetBytes = 0; offsetBytes < Bytes.Length; offsetBytes += RequestBytes)
        {
            cancellation.ThrowIfCancellationRequested();
            await client.WriteAsync(offsetBytes, RequestAt(offsetBytes));
        }

        await client.FlushAsync();
        await client.DisconnectAsync();
    }

    /// <exception cref="InvalidDataException">The volume holds other bytes.</exception>
    public async Task VerifyAsync(string socketPath, CancellationToken cancellation)
    {
        await using var client = await NbdClient.ConnectAsync(socketPath, name, cancellation);
        for (var offsetBytes = 0; offsetBytes < Bytes.Length; offsetBytes += RequestBytes)
        {
            cancellation.ThrowIfCancellationRequested();
            var expected = RequestAt(offsetBytes);
            var found = new byte[expected.Length];
            await client.ReadAsync(offsetBytes, found);
            if (expected.Span.CommonPrefixLength(found) is var rightBytes && rightBytes < found.Length)
            {
                throw new InvalidDataException($"Byte {offsetBytes + rightBytes} of {name} is not what was written.");
            }
        }

        await client.DisconnectAsync();
    }

    private Memory<byte> RequestAt(int offsetBytes) =>
        Bytes.AsMemory(offsetBytes, Math.Min(RequestBytes, Bytes.Length - offsetBytes));
}
