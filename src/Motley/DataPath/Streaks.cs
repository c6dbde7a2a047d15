using Motley.Directories;

namespace Motley.DataPath;

/// <summary>Follows the latest runs of reads that each went on where the last ended, to tell how far to read the ledger ahead.</summary>
internal sealed class Streaks
{
    /// <summary>
    /// Each trip to the ledger costs every disk of a group two seeks. On 4+2, this many pages make that a few hundredths of the time.
    /// </summary>
    private const int MostPages = 384;

    private const int Growth = 4;

    private readonly (long Volume, long EndBlock, long Blocks)[] _streaks = new (long, long, long)[16];
    private int _oldest;

    /// <summary>Returns the number of the streak that a read belongs to.</summary>
    public int Note(VolumeEntry volume, long firstBlock, int blocks)
    {
        for (var number = 0; number < _streaks.Length; number++)
        {
            ref var streak = ref _streaks[number];
            if (streak.EndBlock == firstBlock && streak.Volume == volume.Id)
            {
                streak = (volume.Id, firstBlock + blocks, streak.Blocks + blocks);
                return number;
            }
        }

        _oldest = (_oldest + 1) % _streaks.Length;
        _streaks[_oldest] = (volume.Id, firstBlock + blocks, 0);
        return _oldest;
    }

    /// <summary>
    /// How many pages a streak has earned since it last asked. So the distance grows while reading ahead works, and falls if it does not.
    /// </summary>
    public int TakePages(int number, GroupShape shape)
    {
        (var blocks, _streaks[number].Blocks) = (_streaks[number].Blocks, 0);
        return (int)Math.Min(MostPages, Growth * blocks / (shape.RowsPerPage * shape.Layout.DataCells));
    }
}
