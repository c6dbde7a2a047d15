using Motley.Models.Drives;

namespace Motley.Simulation.Tests.Tracking;

/// <summary>A drive whose timing a test makes up, mostly by bending that of a built-in one.</summary>
internal sealed record OddDrive(DriveProfile Like, OddDrive.Timing EndMs) : DriveProfile
{
    /// <summary>When a request ends. The model answers that for any time and offset.</summary>
    public delegate double Timing(Func<double, long, double> model, double nowMs, long offsetBytes);

    public override long SizeBytes => Like.SizeBytes;

    public override DriveModel NewModel(bool countsOverheads, double phase) => new Model(this, Like.NewModel(countsOverheads, phase));

    private sealed class Model(OddDrive odd, DriveModel model) : DriveModel
    {
        public override int QueueDepth => model.QueueDepth;

        public override double Serve(double nowMs, long offsetBytes, int lengthBytes, bool isWrite) =>
            odd.EndMs((atMs, atBytes) => model.Serve(atMs, atBytes, lengthBytes, isWrite), nowMs, offsetBytes);
    }
}
