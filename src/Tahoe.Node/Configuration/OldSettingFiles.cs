using Tahoe.Node.Directories;

namespace Tahoe.Node.Configuration;

/// <summary>Before tahoe.cfg, each setting had a file of its own. Where both exist the file wins, as it did then.</summary>
/// <remarks>client.port and introducer.port are not here: nodes still keep a chosen port in them.</remarks>
internal static class OldSettingFiles
{
    // Where there is a value, the file says it just by being there.
    private static readonly (string File, string Section, string Key, string? Value)[] Files =
    [
        ("nickname", "node", "nickname", null),
        ("webport", "node", "web.port", null),
        ("log_gatherer.furl", "node", "log_gatherer.furl", null),
        ("keepalive_timeout", "node", "timeout.keepalive", null),
        ("disconnect_timeout", "node", "timeout.disconnect", null),
        ("introducer.furl", "client", "introducer.furl", null),
        ("helper.furl", "client", "helper.furl", null),
        ("key_generator.furl", "client", "key_generator.furl", null),
        ("stats_gatherer.furl", "client", "stats_gatherer.furl", null),
        ("no_storage", "storage", "enabled", "false"),
        ("readonly_storage", "storage", "readonly", "true"),
        ("sizelimit", "storage", "max_space", null),
        ("debug_discard_storage", "storage", "debug_discard", "true"),
        ("run_helper", "helper", "enabled", "true"),
    ];

    public static IEnumerable<ConfigurationEntry> Read(NodeDirectory directory)
    {
        bool Has(string pattern) => Directory.Exists(directory.Root) && Directory.EnumerateFiles(directory.Root, pattern).Any();

        // In a service's own directory, a file such as introducer.furl is its address and no setting.
        var isClient = Has("*client.tac");
        if (!isClient && !Has("*introducer.tac"))
        {
            yield break;
        }

        foreach (var (file, section, key, value) in Files.Where(file => isClient || file.Section == "node"))
        {
            if (directory.Read(file) is { } text)
            {
                yield return new(section, key, value ?? text, directory.PathOf(file));
            }
        }

        foreach (var file in Directory.EnumerateFiles(directory.Root, "authorized_keys.*").Where(file => Path.GetExtension(file) != ""))
        {
            yield return new("node", "ssh.port", Path.GetExtension(file)[1..], file);
        }

        if (directory.Read("advertised_ip_addresses") is { Length: > 0 } addresses)
        {
            // These came on top of the machine's own addresses, and one with no port took the node's.
            var port = directory.Read(isClient ? "client.port" : "introducer.port")?.Split(':').FirstOrDefault(field => field.All(char.IsAsciiDigit));
            var hints = ValueForm.SplitList(addresses).Select(address => address.Contains(':') ? $"tcp:{address}" : $"tcp:{address}:{port}");
            yield return new("node", "tub.location", string.Join(',', hints.Prepend("AUTO")), directory.PathOf("advertised_ip_addresses"));
        }
    }
}
