using Tahoe.Node.Accounts;
using Tahoe.Node.Configuration;
using Tahoe.Node.Stores;
using Tahoe.Storage;

namespace Tahoe.Node.Servers;

internal static class StorageSettings
{
    public static readonly Setting<bool> Enabled = new("storage", "enabled", ValueForm.Boolean, true);

    public static readonly Setting<bool> ReadOnly = new("storage", "readonly", ValueForm.Boolean, false);

    public static readonly Setting<long> ReservedSpace = new("storage", "reserved_space", ValueForm.Size, 0);

    public static readonly Setting<string> Directory = new("storage", "storage_dir", ValueForm.Path, "storage");

    public static readonly Setting<long?> MaxSpace = new("storage", "max_space", ValueForm.Size.Optional(), null);

    public static readonly Setting<int> CrawlRate = new("storage", "crawler.rate", ValueForm.Integer(1, int.MaxValue), 1000);

    public static readonly Setting<TimeSpan> CrawlInterval = new("storage", "crawler.interval", ValueForm.Duration, TimeSpan.FromDays(1));

    public static readonly Setting<long> ScrubRate = new("storage", "scrub.rate", ValueForm.Size, 4_000_000);

    public static readonly Setting<TimeSpan> ScrubInterval = new("storage", "scrub.interval", ValueForm.Duration, TimeSpan.FromDays(31));

    public static StorageOptions Options(NodeConfiguration configuration) => new()
    {
        ReadOnly = configuration.Get(ReadOnly),
        ReservedSpace = configuration.Get(ReservedSpace),
        MaxSpace = configuration.Get(MaxSpace),
        RootKeys = configuration.Get(AccountSettings.RootKeys),
        Expiry = ExpirySettings.Policy(configuration),
        CrawlRate = configuration.Get(CrawlRate),
        CrawlInterval = configuration.Get(CrawlInterval),

        // Reading a whole remote store costs money, so there it must be asked for.
        ScrubRate = configuration.Get(StoreSettings.Backend) == BackendKind.Disk || configuration.EntryOf(ScrubRate) is { Value: not "" } ? configuration.Get(ScrubRate) : 0,
        ScrubInterval = configuration.Get(ScrubInterval),
    };
}
