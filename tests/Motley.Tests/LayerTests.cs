using System.Text.RegularExpressions;
using System.Xml.Linq;
using Mono.Cecil;

namespace Motley.Tests;

/// <summary>Holds the code to the order that the architecture page shows.</summary>
public class LayerTests
{
    private static readonly string[] Projects =
        ["Motley.Coding", "Motley.Layouts", "Motley.Models", "Motley", "Motley.Nbd", "Motley.Simulation", "Motley.Cli"];

    private static readonly string[] Folders =
    [
        "Primitives", "Devices", "Format", "Membership", "Metadata", "Checksums", "Placement", "Rows", "Log", "Commit", "Recovery",
        "Volumes",
        "Snapshots", "Journal", "Requests", "Jobs", "Classic", "Engine", "Hosting", "Replication",
    ];

    /// <summary>The public types lie outside the folders. All but these are plain values, which any layer may use.</summary>
    private static readonly Dictionary<string, string> PublicTypes = new()
    {
        [nameof(PoolStatus)] = "Engine",
        [nameof(DiskStatus)] = "Engine",
        [nameof(VolumeStatus)] = "Engine",
        [nameof(Pool)] = "Hosting",
        [nameof(Volume)] = "Hosting",
        [nameof(Snapshot)] = "Hosting",
        [nameof(PoolOptions)] = "Hosting",
        [nameof(FoundPool)] = "Hosting",
        [nameof(SnapshotStreams)] = "Replication",
    };

    private static string Root
    {
        get
        {
            var folder = new DirectoryInfo(AppContext.BaseDirectory);
            while (!File.Exists(Path.Combine(folder.FullName, "Motley.slnx")))
            {
                folder = folder.Parent;
            }

            return folder.FullName;
        }
    }

    [Fact]
    public void Each_project_uses_only_the_projects_before_it()
    {
        var projects = Directory.GetFiles($"{Root}/src", "*.csproj", SearchOption.AllDirectories);
        Assert.NotEmpty(projects);
        foreach (var project in projects)
        {
            var name = Path.GetFileNameWithoutExtension(project);
            Assert.Contains(name, Projects);
            var used = XDocument.Load(project).Descendants("ProjectReference")
                .Select(reference => Path.GetFileNameWithoutExtension(reference.Attribute("Include").Value));
            Assert.All(used, layer => Assert.Contains(layer, Projects.TakeWhile(other => other != name)));
        }
    }

    [Fact]
    public void Each_folder_of_the_engine_uses_only_the_folders_before_it()
    {
        using var engine = ModuleDefinition.ReadModule(typeof(Pool).Assembly.Location);
        var uses = engine.GetTypes().Where(type => LayerOf(type) is not null)
            .SelectMany(type => TypesUsedBy(type).Where(used => used.Scope == engine).Select(used => (User: type, Used: used))).ToList();

        Assert.True(uses.Count > 10_000);
        Assert.Empty(uses.Where(use => LayerOf(use.Used) > LayerOf(use.User)).Select(use => $"{use.User} uses {use.Used}").Distinct());
    }

    /// <summary>A constant leaves no trace in the compiled code, but its namespace is named in the source.</summary>
    [Fact]
    public void Each_file_has_its_folders_namespace_and_names_no_later_one()
    {
        Assert.Equal(Folders.Order(), Directory.GetDirectories($"{Root}/src/Motley").Select(Path.GetFileName).Order());
        foreach (var (layer, folder) in Folders.Index())
        {
            foreach (var file in Directory.GetFiles($"{Root}/src/Motley/{folder}", "*.cs", SearchOption.AllDirectories))
            {
                var (text, path) = (File.ReadAllText(file), Path.GetRelativePath($"{Root}/src", Path.GetDirectoryName(file)));
                Assert.Contains($"namespace {path.Replace('/', '.')};", text);
                Assert.All(
                    Regex.Matches(text, @"\bMotley\.(\w+)"), name => Assert.True(Folders.IndexOf(name.Groups[1].Value) <= layer, file));
            }
        }
    }

    [Fact]
    public void The_architecture_page_shows_that_order()
    {
        var picture = File.ReadAllText($"{Root}/docs/internals/architecture.md").Split("## Layers")[1].Split("```")[1];

        Assert.Equal(Folders.Reverse(), Regex.Matches(picture, @"(?m)^ *\| (\w+)").Select(row => row.Groups[1].Value));
    }

    [Fact]
    public void No_two_types_have_one_name()
    {
        var declaration =
            new Regex(@"(?m)^ *(?:public|internal|private) (?![a-z ]*partial )[a-z ]*?(?:class|struct|record|interface|enum) ([A-Z]\w*)");
        var names = Directory.GetFiles($"{Root}/src", "*.cs", SearchOption.AllDirectories)
            .SelectMany(file => declaration.Matches(File.ReadAllText(file)).Select(match => match.Groups[1].Value).Distinct()).ToList();

        Assert.Contains(nameof(Snapshot), names);
        Assert.Empty(names.CountBy(name => name).Where(name => name.Value > 1).Select(name => name.Key));
    }

    /// <summary>Null for what the compiler has made.</summary>
    private static int? LayerOf(TypeReference type) => type.DeclaringType is { } outer ? LayerOf(outer) : type.Namespace.Split('.') switch
    {
        ["Motley"] => Folders.IndexOf(PublicTypes.GetValueOrDefault(type.Name, Folders[0])),
        ["Motley", var folder, ..] => Folders.IndexOf(folder),
        _ => null,
    };

    private static IEnumerable<TypeReference> TypesUsedBy(TypeDefinition type)
    {
        var operands = type.Methods.Where(method => method.HasBody).SelectMany(method => method.Body.Instructions).Select(at => at.Operand);
        object[] parts =
            [type.BaseType, .. type.Interfaces.Select(face => face.InterfaceType), .. type.Fields, .. type.Methods, .. operands];
        return parts.SelectMany(TypesIn);
    }

    private static IEnumerable<TypeReference> TypesIn(object part) => part switch
    {
        GenericInstanceType generic => generic.GenericArguments.Append(generic.ElementType).SelectMany(TypesIn),
        TypeSpecification wrapper => TypesIn(wrapper.ElementType),
        GenericParameter => [],
        TypeReference type => [type],
        FieldReference field => [.. TypesIn(field.DeclaringType), .. TypesIn(field.FieldType)],
        GenericInstanceMethod generic => [.. generic.GenericArguments.SelectMany(TypesIn), .. TypesIn(generic.ElementMethod)],
        MethodReference method =>
            method.Parameters.Select(parameter => parameter.ParameterType).Append(method.ReturnType).Append(method.DeclaringType)
                .SelectMany(TypesIn),
        _ => [],
    };
}
