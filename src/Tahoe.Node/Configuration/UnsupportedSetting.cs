namespace Tahoe.Node.Configuration;

/// <summary>A key of Python Tahoe that this program does not act on.</summary>
/// <param name="harmless">The value that asks for what the program does anyway, and so needs no warning.</param>
internal sealed class UnsupportedSetting(string section, string key, string? harmless = null) : Setting(section, key)
{
    public static IReadOnlyList<UnsupportedSetting> All { get; } =
    [
        new("node", "ssh.authorized_keys_file"),
        new("node", "ssh.port"),
        new("client", "storage.plugins"),
        new("storage", "debug_discard", "false"),
        new("storage", "plugins"),
        new("storageclient.plugins.", AnyKey),
        new("storageserver.plugins.", AnyKey),
        new("sftpd", "enabled", "false"),
        .. Keys("sftpd", "accounts.file", "host_privkey_file", "host_pubkey_file", "port"),
        .. Keys("tor", "control.port", "launch", "onion", "onion.external_port", "onion.local_port", "onion.private_key_file", "tor.executable"),
        new("i2p", "enabled", "false"),
        .. Keys("i2p", "dest", "dest.port", "dest.private_key_file", "i2p.configdir", "i2p.executable", "launch", "sam.port"),
    ];

    public override string? Check(ConfigurationEntry entry)
    {
        var asksForNothing = entry.Value == "" || (bool.TryParse(harmless, out var usual)
            ? new Setting<bool>(Section, Key, ValueForm.Boolean, usual).Read(entry) == usual
            : entry.Value.Equals(harmless, StringComparison.OrdinalIgnoreCase));
        if (asksForNothing)
        {
            return null;
        }

        var name = Key == AnyKey ? entry.Name : ToString();
        return $"{entry.Origin}: {name} is not supported, and has no effect.";
    }

    private static IEnumerable<UnsupportedSetting> Keys(string section, params string[] keys) => keys.Select(key => new UnsupportedSetting(section, key));
}
