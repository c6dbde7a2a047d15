using System.CommandLine;
using Motley.Cli.Simulating;

namespace Motley.Cli.Tests.Simulating;

/// <summary>Prepares studies in this process, from a scenario file and flags.</summary>
public abstract class StudyTest : RigTest
{
    private protected string ScenarioPath => Rig.Folder["scenario.toml"];

    private protected Study FromFile(string toml, params string[] flags)
    {
        File.WriteAllText(ScenarioPath, toml);
        return Prepare(ScenarioPath, flags);
    }

    private protected static Study Prepare(string file, params string[] words)
    {
        var (flags, command) = (new SettingFlags(), new Command("simulate"));
        Array.ForEach([.. flags.Options], command.Add);
        var parsed = command.Parse(words);
        Assert.Empty(parsed.Errors);
        return new Study(file, flags.Read(parsed), new InputFiles());
    }
}
