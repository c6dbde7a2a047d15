namespace Motley.Benchmarks.Comparing;

/// <summary>One line of the scorecard. With a peer the target bounds the ratio of the medians, and without one, Motley's median.</summary>
internal sealed record Finding(string Work, string Unit, Samples Ours, Target? Target, Peer? Peer = null)
{
    public double? Ratio => Ours.Median / Peer?.Figures.Median;

    public bool? IsMet => Target?.IsMetBy(Ratio ?? Ours.Median);
}

/// <summary>What Motley is compared with.</summary>
internal sealed record Peer(string Name, Samples Figures);
