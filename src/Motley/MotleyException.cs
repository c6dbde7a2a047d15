namespace Motley;

/// <summary>Why an operation failed, for programs to act on.</summary>
public enum MotleyError
{
    /// <summary>A name, size or range is not acceptable.</summary>
    InvalidArgument,

    /// <summary>No such pool, volume or disk.</summary>
    NotFound,

    /// <summary>Going on could destroy data or serve old data. Nothing was changed.</summary>
    Refused,

    /// <summary>Another process is using the pool or one of its disks.</summary>
    Busy,

    /// <summary>The pool, or the file system under one of its disks, is full.</summary>
    NoSpace,

    /// <summary>The disks at hand cannot give or take these bytes.</summary>
    Unavailable,

    /// <summary>The disks were written by a later version of Motley.</summary>
    NewerFormat,

    /// <summary>The pool has been closed, or the volume deleted.</summary>
    Closed,
}

/// <summary>An expected failure. Its message says what was found and what to do next.</summary>
/// <param name="error">The kind of failure.</param>
/// <param name="message">The explanation, for people.</param>
public sealed class MotleyException(MotleyError error, string message) : IOException(message)
{
    /// <summary>The kind of failure.</summary>
    public MotleyError Error { get; } = error;

    /// <summary>The file system under a disk has no room, as opposed to the pool.</summary>
    internal bool IsHostFull { get; init; }

    /// <summary>A block cannot be read, and will not come back.</summary>
    internal bool IsGivenUp { get; init; }

    /// <summary>For throwing again, because an exception gathers the stack trace of everyone who throws it.</summary>
    internal MotleyException Copy() => new(Error, Message) { IsHostFull = IsHostFull };
}
