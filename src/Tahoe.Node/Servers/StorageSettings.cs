using Tahoe.Node.Configuration;

namespace Tahoe.Node.Servers;

internal static class StorageSettings
{
    public static readonly Setting<bool> Enabled = new("storage", "enabled", ValueForm.Boolean, true);

    public static readonly Setting<bool> ReadOnly = new("storage", "readonly", ValueForm.Boolean, false);

    public static readonly Setting<long> ReservedSpace = new("storage", "reserved_space", ValueForm.Size, 0);

    public static readonly Setting<string> Directory = new("storage", "storage_dir", ValueForm.Path, "storage");
}
