using System.Diagnostics;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Tahoe.Network.Control;

/// <summary>gRPC services that are set up by their first call, so that a node which never gets one loads neither gRPC nor routing.</summary>
/// <param name="pathPrefix">A slash and the services' package.</param>
public sealed class OnDemandServices(string pathPrefix, Func<IReadOnlyList<ControlService>> create)
{
    internal void Map(WebApplication host)
    {
        var pipeline = new Lazy<RequestDelegate>(() => Build(host.Services.GetRequiredService<ILoggerFactory>(), host.Lifetime));
        host.Use(next => context => context.Request.Path.Value?.StartsWith(pathPrefix, StringComparison.Ordinal) == true ? pipeline.Value(context) : next(context));
    }

    private RequestDelegate Build(ILoggerFactory logs, IHostApplicationLifetime lifetime)
    {
        var offered = create();
        var services = new ServiceCollection().AddSingleton(logs).AddLogging().AddMetrics().AddRouting().AddSingleton(_ => new DiagnosticListener(pathPrefix));
        ControlService.Register(offered, services);
        var provider = services.BuildServiceProvider();
        lifetime.ApplicationStopped.Register(provider.Dispose);

        var application = new ApplicationBuilder(provider);
        application.Use(next => async context =>
        {
            await using var scope = provider.CreateAsyncScope();
            context.RequestServices = scope.ServiceProvider;
            await next(context);
        });
        ControlService.Map(offered, application, lifetime.ApplicationStopping);
        return application.Build();
    }
}
