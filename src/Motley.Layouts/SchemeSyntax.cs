using System.Globalization;
using Motley.Coding;

namespace Motley.Layouts;

/// <summary>Reads the names of schemes: a kind, and perhaps a colon and a size or an option.</summary>
internal static class SchemeSyntax
{
    private const string Unstriped = "unstriped";

    /// <summary>For help texts.</summary>
    public static string Choices => $"{string.Join(", ", Scheme.Named)}, sr:SxRxM, or K+M such as 4+2";

    public static Scheme Parse(string text)
    {
        var parts = text.ToLowerInvariant().Split(':', StringSplitOptions.TrimEntries);
        var scheme = parts is [var kind, ..] ? Named(kind) ?? FixedWidth(kind) : null;
        return parts switch
        {
            ["sr"] => Sr(""),
            ["sr", var shape] => Sr(shape),
            [_] => scheme,
            [_, Unstriped] when scheme is not null => WithoutStriping(scheme),
            ["evenodd", var width] => Sized(Scheme.EvenOdd, width),
            ["rm2", var size] => Rm2(size),
            _ => null,
        } ?? throw new FormatException(
            $"'{text}' is not a scheme. Use {Choices} (M from 1 to {ReedSolomon.MaxParityCells}, and at most {Layout.MostMembers} " +
            "together).");
    }

    public static Scheme WithoutStriping(Scheme scheme) => scheme.Families[0].LayoutOf(scheme.MinWidth) switch
    {
        { IsUnstriped: true } => scheme,
        ReedSolomonLayout { Tolerance: > 0 and var parity } =>
            new Scheme($"{scheme}:{Unstriped}", Family.ReedSolomon(parity, scheme.MinWidth, scheme.MaxWidth, isUnstriped: true)),
        _ => throw new FormatException($"{scheme} cannot be {Unstriped}. Only mirror, parity and K+M volumes can."),
    };

    private static Scheme? Named(string name) => name switch
    {
        "raid0" => Scheme.Stripe,
        "raid1" or "raid10" => Scheme.Mirror,
        "raid5" => Scheme.Parity1,
        "raid6" => Scheme.Parity2,
        "raidx" => Scheme.Osm,
        _ => Scheme.Named.FirstOrDefault(named => named.ToString() == name),
    };

    /// <summary>Empty unless every part is a small number.</summary>
    private static int[] Numbers(string text, char separator)
    {
        var numbers = Array.ConvertAll(
            text.Split(separator, StringSplitOptions.TrimEntries),
            part => byte.TryParse(part, NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number : 0);
        return numbers.Contains(0) ? [] : numbers;
    }

    private static Scheme? FixedWidth(string name) =>
        Numbers(name, '+') is [var data, <= ReedSolomon.MaxParityCells and var parity] && data + parity <= Layout.MostMembers
            ? new Scheme($"{data}+{parity}", Family.ReedSolomon(parity, data + parity, data + parity))
            : null;

    private static Scheme Sized(Scheme scheme, string text) =>
        Numbers(text, 'x') is [<= Layout.MostMembers and var width] && width >= scheme.MinWidth
            ? new Scheme($"{scheme}:{width}", scheme.Families[0] with { MinWidth = width, MaxWidth = width })
            : throw new FormatException($"{scheme} works on from {scheme.MinWidth} to {Layout.MostMembers} disks, not '{text}'.");

    private static Scheme Sr(string shape)
    {
        if (Numbers(shape, 'x') is not [var ways, var copies, var mirrors])
        {
            throw new FormatException(
                $"'{shape}' is not a shape of sr. Use sr:SxRxM, such as sr:2x3x1: S ways of striping, R rotational copies on each disk, " +
                "and M mirrors. Only mirrors protect against a lost disk.");
        }

        if (copies > SrLayout.MostRotationalCopies || mirrors > SrLayout.MostMirrors || ways * copies * mirrors > Layout.MostMembers)
        {
            throw new FormatException(
                $"sr:{ways}x{copies}x{mirrors} cannot work. It can have up to {SrLayout.MostRotationalCopies} rotational copies and " +
                $"{SrLayout.MostMirrors} mirrors, and takes S times R times M disks, at most {Layout.MostMembers}.");
        }

        var layout = SrLayout.Of(ways, copies, mirrors);
        return new Scheme($"{layout}", Family.Of(layout))
        {
            Makeshift = Family.ReedSolomon(mirrors - 1, mirrors, mirrors == 1 ? layout.Width : mirrors),
        };
    }

    private static Scheme Rm2(string size)
    {
        if (Numbers(size, 'x') is not [var width, var height])
        {
            throw new FormatException(
                $"'{size}' is not a size of rm2. Use NxM, such as rm2:7x3: N disks, of which one part in M is parity.");
        }

        if (Rm2Layout.Works(width, height))
        {
            return new Scheme($"rm2:{width}x{height}", Family.Of(Rm2Layout.Of(width, height))) { Makeshift = Scheme.Rm2.Makeshift };
        }

        var sizes = Enumerable.Range(1, Layout.MostMembers);
        var nearest = sizes.Select(other => (Width: width, Height: other)).Where(Works).TakeLast(2)
            .Concat(sizes.Select(other => (Width: other, Height: height)).Where(Works).Take(2))
            .DefaultIfEmpty((Width: 7, Height: 3));
        throw new FormatException(
            $"rm2:{width}x{height} cannot work. N disks with one part in M for parity need N of at least 3M - 2 if it is odd, or 4M - 5 " +
            $"if it is even, with M from 2, N from 4 to {Layout.MostMembers}, and N times M at most {Layout.MostCells}. " +
            $"These do: {string.Join(", ", nearest.Select(other => $"rm2:{other.Width}x{other.Height}"))}.");

        static bool Works((int Width, int Height) size) => Rm2Layout.Works(size.Width, size.Height);
    }
}
