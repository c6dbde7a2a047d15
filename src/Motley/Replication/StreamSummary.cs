namespace Motley.Replication;

/// <summary>A stream that was sent or received whole: its snapshot, whether it had a base, and its length.</summary>
internal sealed record StreamSummary(string Volume, string Name, bool Incremental, bool Resumed, long StreamBytes)
{
    public static StreamSummary Of(string volume, StreamHeader header, long streamBytes) =>
        new(volume, header.Name, header.Base is not null, header.ResumeAtBytes > 0, streamBytes);
}
