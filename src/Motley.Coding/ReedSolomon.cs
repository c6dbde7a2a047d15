namespace Motley.Coding;

/// <summary>
/// The code behind every K+M scheme: parity cell p is the sum over d of <c>Coefficient(p, d)</c> times data cell d.
/// These numbers are part of the disk format.
/// </summary>
/// <remarks>
/// Every square part of a Cauchy matrix 1 / (x_p + y_d) can be inverted, which is what lets any K of the K+M cells give back
/// the rest. Scaling rows and columns keeps that true, so we scale until row 0 and column 0 are all ones: single parity is then
/// XOR, and 1+M is a mirror. With x_p = p and y_d = 255 - d taken as bytes, and all arithmetic in <see cref="Gf256"/>:
/// <code>
///                      (x_0 + y_d) (x_p + y_0)
/// Coefficient(p, d) = -------------------------
///                      (x_p + y_d) (x_0 + y_0)
/// </code>
/// Neither K nor M appears, so a group can gain a zeroed data cell or a new parity cell without touching its old parity.
/// The x and y grow from opposite ends of the field, so either limit can be raised later without changing a coefficient.
/// </remarks>
internal static class ReedSolomon
{
    public const int MaxDataCells = 64;
    public const int MaxParityCells = 4;

    public static byte Coefficient(int parity, int data)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)parity, (uint)MaxParityCells, nameof(parity));
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)data, (uint)MaxDataCells, nameof(data));

        var numerator = Gf256.Multiply(XPlusY(0, data), XPlusY(parity, 0));
        var denominator = Gf256.Multiply(XPlusY(parity, data), XPlusY(0, 0));
        return Gf256.Multiply(numerator, Gf256.Inverse(denominator));
    }

    private static byte XPlusY(int parity, int data) => (byte)(parity ^ (255 - data));
}
