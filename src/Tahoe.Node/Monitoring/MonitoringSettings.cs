using Tahoe.Core.Addresses;
using Tahoe.Network.Statistics;
using Tahoe.Node.Configuration;
using Tahoe.Node.Running;

namespace Tahoe.Node.Monitoring;

internal static class MonitoringSettings
{
    public static readonly Setting<WebEndpoint?> OpsPort = new("node", "ops.port", NodeSettings.HttpPort, null);

    public static readonly Setting<Furl?> GathererFurl = new("client", "stats_gatherer.furl", FurlForm.Optional, null);

    public static readonly Setting<TimeSpan> ReportInterval = new("client", "stats_gatherer.interval", new(
        "a duration from 1 second to 1 day, such as 60 or 5 minutes",
        text => ValueForm.Duration.Parse(text.All(char.IsAsciiDigit) ? text + "s" : text) is var interval
            && interval >= StatsReport.ShortestInterval && interval <= StatsReport.LongestInterval ? interval : throw new FormatException()), TimeSpan.FromMinutes(1));

    public static readonly Setting<TimeSpan> ForgetAfter = new("stats_gatherer", "forget_after", ValueForm.Duration, TimeSpan.FromDays(7));
}
