using Motley.Hosting;
using Motley.Nbd.Dialing;
using Motley.Primitives;

namespace Motley.Cli.Syntax;

/// <summary>The names of disks, which are paths or NBD URIs, and of their failure domains.</summary>
internal static class DiskSyntax
{
    /// <summary>A URI is checked, and the paths in it are made full.</summary>
    public static string Parse(string word) => DiskOpener.IsUri(word) ? NbdUri.Parse(word).Text : CommonOptions.NoOption(word);

    /// <summary>What <see cref="Parse"/> gave, in a form that means the same to a server in another folder.</summary>
    public static string InFull(string disk) => DiskOpener.IsUri(disk) ? disk : Path.GetFullPath(disk);

    public static string Domain(string word)
    {
        Names.Check(word, "failure domain");
        return word;
    }
}
