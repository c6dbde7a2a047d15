namespace Motley.Devices.Tracking;

/// <summary>Arithmetic on angles, which are shares of a turn.</summary>
internal static class Angles
{
    /// <summary>The same angle, from 0 to 1.</summary>
    public static double Forward(double turns) => turns - Math.Floor(turns);

    /// <summary>The same angle, from minus a half to a half.</summary>
    public static double Nearest(double turns) => turns - Math.Round(turns);
}
