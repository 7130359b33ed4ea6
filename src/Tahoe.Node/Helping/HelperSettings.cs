using Tahoe.Client;
using Tahoe.Client.Helping;
using Tahoe.Core.Addresses;
using Tahoe.Node.Configuration;

namespace Tahoe.Node.Helping;

internal static class HelperSettings
{
    public static readonly Setting<bool> Enabled = new("helper", "enabled", ValueForm.Boolean, false);

    public static readonly Setting<long> MaxSpace = new("helper", "max_space", ValueForm.Size, HelperOptions.DefaultMaxSpace);

    public static readonly Setting<TimeSpan> ExpireAfter = new("helper", "expire_after", ValueForm.Duration, HelperOptions.DefaultExpiry);

    public static readonly Setting<Furl?> Furl = new("client", "helper.furl", FurlForm.Optional, null);

    public static readonly Setting<TimeSpan> Wait = new("client", "helper.wait", ValueForm.Duration, ClientOptions.DefaultHelperWait);

    public static readonly Setting<bool> Trusted = new("client", "helper.trusted", ValueForm.Boolean, false);
}
