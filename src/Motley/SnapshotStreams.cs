using Motley.Replication;

namespace Motley;

/// <summary>Carries snapshots between pools as streams. Failures are <see cref="MotleyException"/>s, or the stream's own.</summary>
public static class SnapshotStreams
{
    /// <summary>Writes a snapshot to a stream, and leaves the stream open.</summary>
    /// <param name="snapshot">What to send. It cannot be deleted meanwhile.</param>
    /// <param name="stream">Where to write.</param>
    /// <param name="since">An earlier snapshot of the same volume, which the receiver has. Only what has changed since is sent.</param>
    /// <param name="cancellation">Stops the sending. A receiver refuses what was written until then.</param>
    public static Task SendAsync(this Snapshot snapshot, Stream stream, Snapshot? since = null, CancellationToken cancellation = default) =>
        StreamSender.SendAsync(snapshot, since, resumeAtBytes: 0, stream, cancellation);

    /// <summary>
    /// Makes a volume equal to the snapshot in a stream, and gives it that snapshot. After any failure the volume is as it was.
    /// Nothing is read beyond the snapshot's end.
    /// </summary>
    /// <param name="pool">The pool that receives.</param>
    /// <param name="volume">The volume's name. It is made, thin, if it is new.</param>
    /// <param name="stream">What <see cref="SendAsync"/> wrote.</param>
    /// <param name="scheme">For a new volume. By default, parity1.</param>
    /// <param name="force">Discard what was written to the volume since the stream's base; or all of it, if the stream has no base.</param>
    /// <param name="cancellation">Stops the receiving.</param>
    public static async Task<Snapshot> ReceiveAsync(
        this Pool pool, string volume, Stream stream, Scheme? scheme = null, bool force = false, CancellationToken cancellation = default)
    {
        var receiver = new StreamReceiver(pool, volume) { Scheme = scheme, Force = force };
        var received = await receiver.ReceiveAsync(stream, cancellation).ConfigureAwait(false);
        return pool.GetVolume(volume).GetSnapshot(received.Name);
    }
}
