using Microsoft.Extensions.Logging;
using Tahoe.Network.Logs;
using Tahoe.Node.Files;
using Tahoe.Node.Monitoring;
using Tahoe.Node.Pages;
using Tahoe.Node.Running;

namespace Tahoe.Node.Logs;

/// <summary>Makes a node a log gatherer.</summary>
internal static class LogGathererPart
{
    private static readonly Metric Written = Metric.Counter("tahoe_log_gatherer_lines_total", "Lines that this log gatherer has written.");
    private static readonly Metric Failing = Metric.Gauge("tahoe_log_gatherer_failing", "Whether this log gatherer failed in its last attempt to write.");

    public static Task AddAsync(NodeContext node, CancellationToken cancellation)
    {
        var (fileSize, maxSpace) = (node.Configuration.Get(LogSettings.FileSize), node.Configuration.Get(LogSettings.MaxSpace));
        if (fileSize > maxSpace)
        {
            throw node.Configuration.Error(LogSettings.MaxSpace, $"must be at least file_size, which is {fileSize} bytes.");
        }

        var furl = node.PublishFurl("log_gatherer.furl", "a log gatherer");
        var directory = node.Directory.PathOf("gathered");
        DurableFile.CreateDirectory(directory, secret: false);
        var files = node.Lifetime.OwnDisposable(new GatheredLogs(directory, fileSize, maxSpace, node.Clock, node.Logs.CreateLogger<GatheredLogs>()));
        node.Offer(LogGathererService.Create(files.AppendAsync, furl.Swissnum));
        node.Statistics.Add(sheet =>
        {
            sheet.Counter("log_gatherer.lines", files.Lines, Written);
            sheet.Add(Failing, files.IsFailing);
        });
        NodeSite.Add(node, "Log gatherer");
        return Task.CompletedTask;
    }
}
