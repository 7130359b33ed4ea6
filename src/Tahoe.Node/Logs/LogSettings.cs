using Tahoe.Core.Addresses;
using Tahoe.Node.Configuration;

namespace Tahoe.Node.Logs;

internal static class LogSettings
{
    public static readonly Setting<Furl?> GathererFurl = new("node", "log_gatherer.furl", FurlForm.Optional, null);

    public static readonly Setting<long> FileSize = new("log_gatherer", "file_size", ValueForm.Size, 100_000_000);

    public static readonly Setting<long> MaxSpace = new("log_gatherer", "max_space", ValueForm.Size, 10_000_000_000);
}
