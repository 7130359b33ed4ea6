using Microsoft.Extensions.Logging;
using Tahoe.Core;
using Tahoe.Core.Shares;
using Tahoe.Network.Logs;
using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;
using Tahoe.Node.Logs;
using Tahoe.Node.Monitoring;

namespace Tahoe.Node.Running;

/// <summary>A node whose files are written and whose ports listen. Disposing it stops it cleanly.</summary>
public sealed class RunningNode : IAsyncDisposable
{
    private readonly NodeLifetime lifetime = new();

    private RunningNode(string kind) => Kind = kind;

    /// <summary>Such as "client" or "introducer".</summary>
    public string Kind { get; }

    /// <summary>Faults if a part of the node dies. It never completes otherwise.</summary>
    public Task Failure => lifetime.Failure;

    /// <exception cref="NodeException">Its configuration, its files or its ports do not allow it to start.</exception>
    public static async Task<RunningNode> StartAsync(NodeDirectory directory, CancellationToken cancellation)
    {
        var kind = NodeKind.Of(directory);
        var node = new RunningNode(kind.Name);
        try
        {
            await StartPartsAsync(kind, directory, node.lifetime, cancellation);
            return node;
        }
        catch (Exception error)
        {
            await node.DisposeAsync();
            if (error is StorageServerException)
            {
                throw new NodeException(error.Message, error);
            }

            throw;
        }
    }

    public ValueTask DisposeAsync() => lifetime.DisposeAsync();

    private static async Task StartPartsAsync(NodeKind kind, NodeDirectory directory, NodeLifetime lifetime, CancellationToken cancellation)
    {
        var configuration = NodeConfiguration.Of(directory);
        lifetime.OwnDisposable(RunLock.Acquire(directory));
        var feed = new LogFeed(configuration.Get(NodeSettings.LeastLogLevel), TimeProvider.System);
        var logs = lifetime.OwnDisposable(NodeLogs.Create(configuration.Get(NodeSettings.LeastLogLevel), configuration.Get(NodeSettings.LogsAsJson), feed));
        foreach (var warning in configuration.Warnings)
        {
            logs.ConfigurationWarning(warning);
        }

        directory.Prepare();
        var context = new NodeContext(directory, configuration, TubAddress.Resolve(configuration, directory, kind.PortFile), lifetime, logs);
        LogShippingPart.Add(context, feed);
        await OpsPart.AddAsync(context, kind.Name, cancellation);
        foreach (var part in kind.Parts)
        {
            await part(context, cancellation);
        }

        await context.OpenAsync(cancellation);
        ReportingPart.Add(context);
        LogPortPart.Add(context, feed);
        context.Health.Started();
        var log = logs.CreateLogger<RunningNode>();
        NodeLogs.LogRunning(log, kind.Name, Product.FullVersion);
        lifetime.AtStop(() =>
        {
            NodeLogs.LogStopping(log, kind.Name);
            context.Health.Stopping();
            return ValueTask.CompletedTask;
        });
    }
}
