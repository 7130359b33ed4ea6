using Tahoe.Core.Addresses;
using Tahoe.Library.Yaml;
using Tahoe.Node.Clients;
using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;

namespace Tahoe.Node.Introducers;

/// <summary>The introducers that a node uses: those of introducers.yaml, and that of <c>introducer.furl</c>.</summary>
internal static class IntroducersFile
{
    public const string Name = "private/introducers.yaml";

    private const string DefaultName = "default";

    public static string Render(string text) => FurlForm.TryParse(text.Trim()) is { } furl
        ? $"introducers:\n  {DefaultName}:\n    furl: '{furl.Reveal()}'\n"
        : throw new NodeException($"The introducer must be {FurlForm.Accepted}.");

    /// <returns>The introducers by their pet names.</returns>
    public static IReadOnlyDictionary<string, Furl> Load(NodeDirectory directory, NodeConfiguration configuration)
    {
        var file = YamlFiles.Read(directory.PathOf(Name));
        var introducers = new Dictionary<string, Furl>();
        foreach (var (name, entry) in file.Section("introducers"))
        {
            // The name becomes part of the name of a cache file.
            if (name == "" || name.Any(letter => letter is '/' or '\\' || char.IsControl(letter)))
            {
                throw file.Error(entry, "an introducer needs a short name with no slash in it.");
            }

            var expectation = $"introducer '{name}' needs an indented 'furl:' that is {FurlForm.Accepted}.";
            var value = file.Fields(entry, expectation).GetValueOrDefault("furl");
            introducers[name] = FurlForm.TryParse(YamlFile.Text(value)) ?? throw file.Error(value ?? entry, expectation);
        }

        if (configuration.Get(ClientSettings.IntroducerFurl) is { } configured)
        {
            var overrides = configuration.EntryOf(ClientSettings.IntroducerFurl)!.FromEnvironment;
            introducers[DefaultName] = overrides || introducers.GetValueOrDefault(DefaultName, configured) == configured
                ? configured
                : throw configuration.Error(ClientSettings.IntroducerFurl, $"differs from the '{DefaultName}' introducer of {Name}; remove or rename one.");
        }

        return introducers;
    }
}
