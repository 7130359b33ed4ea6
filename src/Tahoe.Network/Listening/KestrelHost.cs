using System.Net;
using System.Net.Sockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Limits;

namespace Tahoe.Network.Listening;

/// <summary>Kestrel as every port of a node runs it: with no settings from the environment, no signal handling, and large buffers.</summary>
public static class KestrelHost
{
    private static readonly TimeSpan ShutdownGrace = TimeSpan.FromSeconds(3);

    public static WebApplicationBuilder CreateBuilder(ILoggerFactory logs)
    {
        var builder = WebApplication.CreateEmptyBuilder(new() { ContentRootPath = AppContext.BaseDirectory });
        builder.Logging.AddProvider(new ForwardedLogs(logs)).SetMinimumLevel(LogLevel.Warning)
            // With any level on, every request pays for a trace and a logging scope.
            .AddFilter("Microsoft.AspNetCore.Hosting", LogLevel.None)
            .AddFilter("Microsoft.Extensions.Hosting", LogLevel.None);
        builder.WebHost.UseKestrelCore().UseSockets(sockets =>
        {
            sockets.MaxReadBufferSize = Math.Max(Heap.Part(4096, 512 * 1024), 64 * 1024);

            // Socket completions already run on the thread pool, so a second hop would only add delay.
            sockets.UnsafePreferInlineScheduling = true;
        }).ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.Limits.MaxConcurrentConnections = ConnectionGate.LimitWithSurplus;
            kestrel.ConfigureEndpointDefaults(listen =>
            {
                var gate = new ConnectionGate(TimeProvider.System);
                listen.Use(serve => connection => gate.ServeAsync(connection, serve));
            });
        });
        builder.Services.AddSingleton<IMemoryPoolFactory<byte>>(LargeBlockPool.Instance).AddSingleton<IHostLifetime, NodeOwnedLifetime>()
            .AddSingleton<IStartupFilter, ConnectionGate.Refusals>();
        return builder;
    }

    /// <exception cref="IOException">An address is taken, or cannot be used. The host has been disposed.</exception>
    public static async Task StartAsync(WebApplication host, IEnumerable<IPEndPoint> endpoints, CancellationToken cancellation)
    {
        try
        {
            await host.StartAsync(cancellation);
        }
        catch (Exception error)
        {
            await host.DisposeAsync();
            if (error is SocketException or IOException)
            {
                throw new IOException($"Cannot listen on {string.Join(", ", endpoints)}: {error.GetBaseException().Message}", error);
            }

            throw;
        }
    }

    /// <summary>Lets requests in flight finish for a moment, then closes every connection and disposes the host.</summary>
    public static async ValueTask StopAsync(WebApplication host)
    {
        using var grace = new CancellationTokenSource(ShutdownGrace);
        await host.StopAsync(grace.Token);
        await host.DisposeAsync();
    }

    /// <summary>Leaves signals to the node, which stops its parts in order.</summary>
    private sealed class NodeOwnedLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }

    private sealed class ForwardedLogs(ILoggerFactory logs) : ILoggerProvider
    {
        public ILogger CreateLogger(string categoryName) => logs.CreateLogger(categoryName);

        public void Dispose()
        {
        }
    }
}
