using Motley.Cli.Control;

namespace Motley.Cli.Attaching;

/// <summary>Devices and mounts come and go a moment after they are asked to, and tell nobody.</summary>
internal static class Waiting
{
    /// <summary>For what should take a moment, on a machine that may be very busy.</summary>
    public static readonly TimeSpan Long = TimeSpan.FromSeconds(30);

    /// <summary>Returns false if the condition has not come to hold in time.</summary>
    public static async Task<bool> UntilAsync(Func<bool> condition, TimeSpan patience)
    {
        for (var waiting = new ProgressTimeout(patience); !condition(); await waiting.PauseAsync())
        {
            if (waiting.IsOver)
            {
                return false;
            }
        }

        return true;
    }
}
