namespace Motley.Devices.Scheduling;

/// <summary>
/// Which of its queued requests a disk serves next. Of its rotational copies, FCFS takes the nearest, and the other plain
/// ones the first.
/// </summary>
internal enum Scheduler
{
    /// <summary>The oldest.</summary>
    Fcfs,

    /// <summary>The nearest.</summary>
    Sstf,

    /// <summary>The nearest in the arm's direction, which turns when there is none.</summary>
    Look,

    /// <summary>The nearest further in, or else the outermost.</summary>
    CLook,

    /// <summary>The one that seek and rotation bring soonest. On a disk that does not tell where its arm is, the nearest.</summary>
    Satf,

    /// <summary>As <see cref="Look"/>, to the rotational copy that comes round first.</summary>
    RLook,

    /// <summary>As <see cref="Satf"/>, over every rotational copy of every request.</summary>
    RSatf,
}
