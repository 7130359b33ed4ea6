using System.Collections;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;

namespace Tahoe.Node.Configuration;

/// <summary>A checked tahoe.cfg, with the environment's overrides on top.</summary>
internal sealed class NodeConfiguration
{
    private const string EnvironmentPrefix = "TAHOE__";

    private readonly string fileName;
    private readonly Dictionary<(Setting Setting, string Name), ConfigurationEntry> entries = [];
    private readonly List<string> warnings = [];

    /// <exception cref="NodeException">A line or a value is bad.</exception>
    public NodeConfiguration(string text, string fileName, IDictionary environment, IReadOnlyList<ConfigurationEntry>? oldFiles = null)
    {
        this.fileName = fileName;
        var written = IniFile.Parse(text, fileName, out var sections);
        var defaults = written.Where(entry => entry.Section == IniFile.DefaultSection).ToList();
        oldFiles ??= [];
        warnings.AddRange(oldFiles.Select(entry => $"{entry.Origin} is an old form of {entry.Name}. It applies, but belongs in tahoe.cfg."));
        foreach (var entry in written.Except(defaults).Concat(oldFiles).Concat(Overrides(environment)))
        {
            Add(entry);
        }

        // As in ConfigParser, [DEFAULT] fills the gaps of the sections that the file has.
        foreach (var entry in sections.SelectMany(section => defaults.Select(entry => entry with { Section = section }).Reverse()))
        {
            if (KnownSettings.Find(entry) is { Key: not Setting.AnyKey } setting)
            {
                entries.TryAdd((setting, setting.Key), entry);
            }
        }

        warnings.AddRange(entries.Select(pair => pair.Key.Setting.Check(pair.Value)).OfType<string>());
    }

    public IReadOnlyList<string> Warnings => warnings;

    public static NodeConfiguration Of(NodeDirectory directory) => Load(directory.PathOf(NodeDirectory.ConfigurationFile));

    /// <summary>An absent file reads as an empty one.</summary>
    public static NodeConfiguration Load(string path)
    {
        var configuration = new NodeConfiguration(TextFile.Read(path) ?? "", path, Environment.GetEnvironmentVariables(), [.. OldSettingFiles.Read(new(Path.GetDirectoryName(Path.GetFullPath(path))!))]);
        if (configuration.entries.Count == 0)
        {
            configuration.warnings.Add($"{path} is absent or sets nothing, so every setting has its default.");
        }

        return configuration;
    }

    public T Get<T>(Setting<T> setting) => setting.Read(EntryOf(setting));

    /// <summary>The values of a section whose keys the user names.</summary>
    public IReadOnlyDictionary<string, T> GetAll<T>(Setting<T> setting) =>
        entries.Where(pair => pair.Key.Setting == setting).ToDictionary(pair => pair.Value.Key, pair => setting.Read(pair.Value));

    public ConfigurationEntry? EntryOf(Setting setting) => entries.GetValueOrDefault((setting, setting.Key));

    /// <summary>Those of the settings that are set, as tahoe.cfg would have them.</summary>
    public IEnumerable<string> LinesFor(IEnumerable<Setting> settings) => settings
        .Where(setting => EntryOf(setting) is not null)
        .Select(setting => $"{setting.Key} = {EntryOf(setting)!.Value.Replace("%", "%%").Replace("\n", "\n  ")}");

    /// <summary>For a value that is well formed, but wrong beside another or unusable on this machine.</summary>
    public NodeException Error(Setting setting, string problem) => new($"{EntryOf(setting)?.Origin ?? fileName}: {setting} {problem}");

    private IEnumerable<ConfigurationEntry> Overrides(IDictionary environment)
    {
        foreach (var name in environment.Keys.Cast<string>().Where(name => name.StartsWith(EnvironmentPrefix, StringComparison.OrdinalIgnoreCase)).Order(StringComparer.Ordinal))
        {
            if (name[EnvironmentPrefix.Length..].ToLowerInvariant().Split("__", 2) is [var section, var key])
            {
                yield return new(section, key, $"{environment[name]}".Trim(), $"environment variable {name}", FromEnvironment: true);
            }
            else
            {
                warnings.Add($"environment variable {name} is ignored; expected {EnvironmentPrefix}SECTION__KEY.");
            }
        }
    }

    private void Add(ConfigurationEntry entry)
    {
        if (KnownSettings.Find(entry) is not { } setting)
        {
            var nearest = KnownSettings.Nearest(entry);
            warnings.Add($"{entry.Origin}: {entry.Name} is unknown, and has no effect; the nearest known key is {nearest}.");
            return;
        }

        var slot = (setting, setting.Key == Setting.AnyKey ? entry.Name : setting.Key);
        if (entries.TryGetValue(slot, out var earlier) && earlier.FromEnvironment == entry.FromEnvironment && earlier.Value != entry.Value)
        {
            warnings.Add($"{entry.Origin}: {entry.Name} is set twice; this value replaces the earlier one.");
        }

        if (entry.Value.Split('\n').Skip(1).Any(line => KnownSettings.Find(entry with { Key = line.Split('=', ':')[0].Trim() }) is { Key: not Setting.AnyKey }))
        {
            warnings.Add($"{entry.Origin}: the indented key below {entry.Name} is part of its value; remove the indentation.");
        }

        entries[slot] = entry;
    }
}
