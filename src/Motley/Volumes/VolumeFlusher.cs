using Motley.Commit;
using Motley.Membership;
using Motley.Metadata;
using Motley.Rows;
using Motley.Volumes.Redirects;

namespace Motley.Volumes;

/// <summary>Makes a volume's writes durable, wherever they are on their way, or says why they never will be.</summary>
internal sealed class VolumeFlusher(PoolRunState runState, WriteStreamDetector streams, StreamRedirector redirector, Flusher flusher)
{
    public async Task FlushAsync(VolumeEntry volume)
    {
        if (runState.IsReadOnly)
        {
            runState.ThrowIfHalted();
            return;
        }

        streams.NoteFlush(volume);
        await redirector.EndRedirectsAsync(volume);
        await flusher.FlushAsync();
        volume.ThrowIfDropped();
        volume.ThrowIfWritesWereLost();
    }
}
