using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Motley.Devices.Linux;

/// <summary>As much of io_uring as reading and writing take. Only the thread that made a ring may use it.</summary>
/// <remarks>The numbers and layouts are those of <c>linux/io_uring.h</c>, and hold on x64 and arm64.</remarks>
internal sealed unsafe class IoUring : IDisposable
{
    private const int SetupCall = 425;
    private const int EnterCall = 426;

    /// <summary>SINGLE_ISSUER and DEFER_TASKRUN: requests end only while their thread asks. Linux before 6.1 refuses them.</summary>
    private const uint SetupFlags = (1 << 12) | (1 << 13);

    private const int GetEvents = 1;
    private const byte Readv = 1;
    private const byte Writev = 2;
    private const long EntriesOffsetBytes = 0x10000000;

    private readonly SafeFileHandle file;
    private readonly Parameters layout;
    private readonly Mapping rings;
    private readonly Mapping entries;

    private IoUring(SafeFileHandle file, in Parameters layout)
    {
        (this.file, this.layout) = (file, layout);

        // One mapping holds both rings.
        var submissionsEnd = layout.SubmissionArray + (layout.Submissions * sizeof(uint));
        rings = Mapping.Of(file, 0, Math.Max(submissionsEnd, layout.CompletionArray + (layout.Completions * sizeof(CompletionEntry))));
        entries = Mapping.Of(file, EntriesOffsetBytes, layout.Submissions * sizeof(SubmissionEntry));
    }

    /// <summary>Null where the kernel is too old, forbids it, or has no memory for it.</summary>
    /// <param name="requests">The most that will be under way at once.</param>
    public static IoUring? TryCreate(int requests)
    {
        var layout = new Parameters { Flags = SetupFlags };
        var descriptor = Libc.Syscall(SetupCall, requests, (nint)(&layout), 0, 0, 0, 0);
        if (descriptor < 0)
        {
            return null;
        }

        var ring = new IoUring(new SafeFileHandle(descriptor, ownsHandle: true), layout);
        if (ring.rings.IsMade && ring.entries.IsMade && ring.Enter(submit: 0, await: 0))
        {
            return ring;
        }

        ring.Dispose();
        return null;
    }

    /// <summary>Adds a preadv or a pwritev. The vectors and their buffers must not move until its tag has come back.</summary>
    public void Add(int tag, bool isWrite, SafeFileHandle target, long offsetBytes, ReadOnlySpan<IoVector> vectors)
    {
        var tail = Word(layout.SubmissionTail);
        var index = tail & (layout.Submissions - 1);
        fixed (IoVector* first = vectors)
        {
            ((SubmissionEntry*)entries.Address)[index] = new SubmissionEntry
            {
                Operation = isWrite ? Writev : Readv,
                Descriptor = (int)target.DangerousGetHandle(),
                OffsetBytes = offsetBytes,
                Vectors = first,
                Count = vectors.Length,
                Tag = tag,
            };
        }

        Word(layout.SubmissionArray + (index * sizeof(uint))) = index;
        Volatile.Write(ref Word(layout.SubmissionTail), tail + 1);
    }

    /// <summary>Starts what was added, and waits for a request to end. It may return early, and the next call then goes on.</summary>
    public void SubmitAndWait()
    {
        var unsubmitted = Word(layout.SubmissionTail) - Volatile.Read(ref Word(layout.SubmissionHead));
        if (!Enter(unsubmitted, await: 1) && Libc.LastError != Errno.EINTR)
        {
            // The kernel is short of memory.
            Thread.Sleep(1);
        }
    }

    /// <param name="tag">Names a request that has ended.</param>
    /// <param name="result">How many bytes it moved, or an errno negated.</param>
    public bool TryTake(out int tag, out int result)
    {
        var head = Word(layout.CompletionHead);
        if (head == Volatile.Read(ref Word(layout.CompletionTail)))
        {
            (tag, result) = (0, 0);
            return false;
        }

        var completion = ((CompletionEntry*)(rings.Address + layout.CompletionArray))[head & (layout.Completions - 1)];
        (tag, result) = ((int)completion.Tag, completion.Result);
        Volatile.Write(ref Word(layout.CompletionHead), head + 1);
        return true;
    }

    /// <summary>No request may be under way.</summary>
    public void Dispose()
    {
        rings.Unmap();
        entries.Unmap();
        file.Dispose();
    }

    private bool Enter(int submit, int await) => Libc.Syscall(EnterCall, file.DangerousGetHandle(), submit, await, GetEvents, 0, 0) >= 0;

    /// <summary>A field that is shared with the kernel. Heads and tails count up for ever, and wrap.</summary>
    private ref int Word(int offsetBytes) => ref *(int*)(rings.Address + offsetBytes);

    private readonly record struct Mapping(nint Address, int LengthBytes)
    {
        private const int ReadAndWrite = 3;
        private const int Shared = 1;

        public bool IsMade => Address != -1;

        public static Mapping Of(SafeFileHandle file, long offsetBytes, int lengthBytes) =>
            new(Libc.Mmap(0, lengthBytes, ReadAndWrite, Shared, file, offsetBytes), lengthBytes);

        public void Unmap() => _ = IsMade ? Libc.Munmap(Address, LengthBytes) : 0;
    }

    /// <summary>A <c>struct io_uring_params</c>: how many entries each ring has, and where its fields lie in the mapping.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 120)]
    private struct Parameters
    {
        [FieldOffset(0)] public int Submissions;
        [FieldOffset(4)] public int Completions;
        [FieldOffset(8)] public uint Flags;
        [FieldOffset(40)] public int SubmissionHead;
        [FieldOffset(44)] public int SubmissionTail;
        [FieldOffset(64)] public int SubmissionArray;
        [FieldOffset(80)] public int CompletionHead;
        [FieldOffset(84)] public int CompletionTail;
        [FieldOffset(100)] public int CompletionArray;
    }

    /// <summary>A <c>struct io_uring_sqe</c>.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 64)]
    private struct SubmissionEntry
    {
        [FieldOffset(0)] public byte Operation;
        [FieldOffset(4)] public int Descriptor;
        [FieldOffset(8)] public long OffsetBytes;
        [FieldOffset(16)] public IoVector* Vectors;
        [FieldOffset(24)] public int Count;
        [FieldOffset(32)] public long Tag;
    }

    /// <summary>A <c>struct io_uring_cqe</c>.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 16)]
    private struct CompletionEntry
    {
        [FieldOffset(0)] public long Tag;
        [FieldOffset(8)] public int Result;
    }
}
