using System.Collections;
using System.Text;
using Tahoe.Node.Clients;
using Tahoe.Node.Configuration;
using Tahoe.Node.Connections;
using Tahoe.Node.Directories;
using Tahoe.Node.Introducers;
using Tahoe.Node.Running;

namespace Tahoe.Node.Creation;

/// <summary>A node directory that is yet to be written. Keys and secrets come at its first run.</summary>
/// <param name="kind">What `tahoe run` is to start there: <see cref="Client"/>, <see cref="Introducer"/> or another kind's name.</param>
public sealed class NewNode(string kind)
{
    /// <summary>A gateway, a storage server, or both.</summary>
    public const string Client = "client";
    public const string Introducer = "introducer";
    public const string StatsGatherer = "stats-gatherer";
    public const string LogGatherer = "log-gatherer";
    public const string KeyGenerator = "key-generator";

    private readonly List<(string Section, string Key, string Value)> settings = [];

    public string? IntroducerFurl { get; init; }

    public NewNode Set(string section, string key, string value)
    {
        settings.Add((section, key, value));
        return this;
    }

    public NewNode ListenOn(string port, string location) => Set("node", "tub.port", port).Set("node", "tub.location", location);

    public static bool HasRoom(NodeDirectory directory) =>
        // The root of a new volume is as good as empty.
        !Directory.Exists(directory.Root) || Directory.EnumerateFileSystemEntries(directory.Root).All(entry => Path.GetFileName(entry) == "lost+found");

    /// <exception cref="NodeException">A value is bad or the directory is in use; nothing has been written.</exception>
    public void Create(NodeDirectory directory)
    {
        var text = Render();
        var configuration = new NodeConfiguration(text, $"the new {NodeDirectory.ConfigurationFile}", new Hashtable());
        ClientSettings.Encoding(configuration);
        ConnectionSettings.Dialer(configuration);
        var introducers = IntroducerFurl is null ? null : IntroducersFile.Render(IntroducerFurl);
        if (!HasRoom(directory))
        {
            throw new NodeException($"{directory.Root} is not empty.");
        }

        directory.Prepare();
        if (introducers is not null)
        {
            directory.Write(IntroducersFile.Name, introducers);
        }

        directory.Write(NodeDirectory.ConfigurationFile, text);

        // Last, so that an interrupted creation never runs with default settings.
        WriteMarker(directory);
    }

    /// <summary>For an unattended start. It leaves an existing node or tahoe.cfg alone, and finishes an interrupted creation.</summary>
    /// <exception cref="NodeException">The directory holds another kind of node, or the remains of one.</exception>
    public void CreateIfAbsent(NodeDirectory directory)
    {
        if (Directory.Exists(directory.Root))
        {
            if (Directory.EnumerateFiles(directory.Root, "*.tac").Any())
            {
                if (NodeKind.Of(directory).Name is var found && found != kind)
                {
                    throw new NodeException($"{directory.Root} holds a node of the kind '{found}', not '{kind}'.");
                }

                return;
            }

            // Shares whose keys are gone must not get new ones.
            if (Directory.EnumerateFiles(directory.Root, "*", new EnumerationOptions { RecurseSubdirectories = true })
                .Any(file => file != directory.PathOf(NodeDirectory.ConfigurationFile) && Path.GetExtension(file) != ".tmp"))
            {
                throw new NodeException($"{directory.Root} holds files, but no node. Restore the node's directory, or use an empty one.");
            }
        }

        directory.Prepare();
        if (directory.Read(NodeDirectory.ConfigurationFile) is null)
        {
            directory.Write(NodeDirectory.ConfigurationFile, Render());
        }

        WriteMarker(directory);
    }

    private void WriteMarker(NodeDirectory directory) =>
        directory.Write(NodeKind.MarkerFile(kind), "# The name of this file tells `tahoe run` what kind of node this is.");

    private string Render()
    {
        var text = new StringBuilder("# The node reads this file when it starts, and never changes it.\n# docs/configuration.md lists every setting.\n");
        foreach (var section in settings.GroupBy(setting => setting.Section))
        {
            text.Append("\n[").Append(section.Key).Append("]\n");
            foreach (var (_, key, value) in section)
            {
                text.Append(value.AsSpan().ContainsAny('\n', '\r')
                    ? throw new NodeException($"The value for [{section.Key}] {key} must be one line.")
                    : $"{key} = {value.Replace("%", "%%")}".TrimEnd()).Append('\n');
            }
        }

        return text.ToString();
    }
}
