namespace Motley.Models.Drives;

/// <summary>The timing of one drive with its write cache off. It has no clock: it is told the time, which never goes back.</summary>
internal abstract class DriveModel
{
    /// <summary>How many requests it can work on at once.</summary>
    public abstract int QueueDepth { get; }

    /// <summary>Null if it has no moving parts.</summary>
    public virtual IArm? Arm => null;

    /// <summary>Starts a request, and returns when it ends. Fewer than <see cref="QueueDepth"/> others are under way.</summary>
    public abstract double Serve(double nowMs, long offsetBytes, int lengthBytes, bool isWrite);

    /// <summary>Starts a flush, and returns when it ends.</summary>
    public virtual double Flush(double nowMs) => nowMs;
}
