using Motley.Metadata;

namespace Motley.Rows;

/// <summary>
/// Follows the latest runs of reads that each went on where the last ended, to tell how far to read the checksum table ahead.
/// </summary>
internal sealed class ReadStreamDetector
{
    /// <summary>
    /// Each trip to the checksum table costs every disk of a group two seeks. On 4+2, this many pages make that a few hundredths of the
    /// time.
    /// </summary>
    private const int MostPages = 384;

    private const int Growth = 4;

    private readonly (long Volume, long EndBlock, long Blocks)[] _streams = new (long, long, long)[16];
    private int _oldest;

    /// <summary>Returns the number of the stream that a read belongs to.</summary>
    public int Note(VolumeEntry volume, long firstBlock, int blocks)
    {
        for (var number = 0; number < _streams.Length; number++)
        {
            ref var stream = ref _streams[number];
            if (stream.EndBlock == firstBlock && stream.Volume == volume.Id)
            {
                stream = (volume.Id, firstBlock + blocks, stream.Blocks + blocks);
                return number;
            }
        }

        _oldest = (_oldest + 1) % _streams.Length;
        _streams[_oldest] = (volume.Id, firstBlock + blocks, 0);
        return _oldest;
    }

    public bool HasGoneOn(int number) => _streams[number].Blocks > 0;

    /// <summary>
    /// How many pages a stream has earned since it last asked. So the distance grows while reading ahead works, and falls if it does not.
    /// </summary>
    public int TakePages(int number, GroupShape shape)
    {
        (var blocks, _streams[number].Blocks) = (_streams[number].Blocks, 0);
        return (int)Math.Min(MostPages, Growth * blocks / (shape.RowsPerPage * shape.Layout.DataCells));
    }
}
