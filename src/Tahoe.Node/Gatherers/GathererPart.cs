using Microsoft.Extensions.Logging;
using Tahoe.Network.Statistics;
using Tahoe.Node.Monitoring;
using Tahoe.Node.Pages;
using Tahoe.Node.Running;
using Tahoe.Web.Pages;

namespace Tahoe.Node.Gatherers;

/// <summary>Makes a node a stats gatherer. It provides the <see cref="Fleet"/>.</summary>
internal sealed partial class GathererPart(Fleet fleet, FleetFiles files, TimeProvider clock, ILogger log)
{
    private static readonly Metric Failing = Metric.Gauge("tahoe_fleet_save_failing", "Whether the gatherer failed in its last attempt to write its files.");

    private FleetState? saved;
    private volatile bool failing;

    public static Task AddAsync(NodeContext node, CancellationToken cancellation)
    {
        var furl = node.PublishFurl("stats_gatherer.furl", "a stats gatherer");
        var files = new FleetFiles(node.Directory);
        var fleet = node.Provide(new Fleet(files.Load(node.Logs.ConfigurationWarning), node.Configuration.Get(MonitoringSettings.ForgetAfter), node.Clock));
        var part = new GathererPart(fleet, files, node.Clock, node.Logs.CreateLogger<GathererPart>());
        part.SaveChanges();
        node.Lifetime.Run(part.KeepSavedAsync);
        node.Offer(GathererService.Create(fleet.Accept, furl.Swissnum));
        node.Statistics.Add(sheet =>
        {
            FleetFigures.Describe(sheet, fleet.Read());
            sheet.Add(Failing, part.failing);
        });
        NodeSite.Add(node, "Fleet", request => request.Response.WritePageAsync(() => new FleetPage(fleet.Read())));
        return Task.CompletedTask;
    }

    private async Task KeepSavedAsync(CancellationToken stopping)
    {
        while (!stopping.IsCancellationRequested)
        {
            // The files are written whole, so a larger fleet's are written less often.
            var rest = TimeSpan.FromSeconds(1 + (fleet.State.Nodes.Count / 50));
            await Task.Delay(rest, clock, stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            SaveChanges();
        }
    }

    private void SaveChanges()
    {
        try
        {
            if (fleet.State is var state && !ReferenceEquals(state, saved))
            {
                files.Save(state);
                (saved, failing) = (state, false);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            if (!failing)
            {
                LogUnsaved(log, error.Message);
            }

            failing = true;
        }
    }

    [LoggerMessage(LogLevel.Error, "Cannot write the fleet's figures, and will keep trying: {Reason}")]
    private static partial void LogUnsaved(ILogger log, string reason);
}
