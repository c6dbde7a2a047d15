using System.Xml.Linq;

namespace Motley.Tests;

public class LayerTests
{
    private static readonly string[] Layers =
        ["Motley.Coding", "Motley.Layouts", "Motley.Models", "Motley", "Motley.Nbd", "Motley.Simulation", "Motley.Cli"];

    private static string Sources
    {
        get
        {
            var folder = new DirectoryInfo(AppContext.BaseDirectory);
            while (!File.Exists(Path.Combine(folder.FullName, "Motley.slnx")))
            {
                folder = folder.Parent;
            }

            return Path.Combine(folder.FullName, "src");
        }
    }

    [Fact]
    public void Each_project_uses_only_the_layers_before_it()
    {
        var projects = Directory.GetFiles(Sources, "*.csproj", SearchOption.AllDirectories);
        Assert.NotEmpty(projects);
        foreach (var project in projects)
        {
            var name = Path.GetFileNameWithoutExtension(project);
            Assert.Contains(name, Layers);
            var used = XDocument.Load(project).Descendants("ProjectReference")
                .Select(reference => Path.GetFileNameWithoutExtension(reference.Attribute("Include").Value));
            Assert.All(used, layer => Assert.Contains(layer, Layers.TakeWhile(other => other != name)));
        }
    }
}
