using Grpc.Core;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Tahoe.Core.Addresses;
using Tahoe.Network.Connections;
using Tahoe.Network.Identity;

namespace Tahoe.Network.Control;

/// <summary>A gRPC service and the swissnum that guards it. A call without that swissnum never reaches the service.</summary>
public sealed class ControlService
{
    internal const int MaxMessageBytes = 2 * 1024 * 1024;

    private readonly Swissnum swissnum;
    private readonly Action<IServiceCollection> register;
    private readonly Func<IEndpointRouteBuilder, IEndpointConventionBuilder> map;

    private ControlService(Swissnum swissnum, Action<IServiceCollection> register, Func<IEndpointRouteBuilder, IEndpointConventionBuilder> map) =>
        (this.swissnum, this.register, this.map) = (swissnum, register, map);

    private StrangerGate? Gate { get; init; }

    /// <param name="service">Derives from a generated gRPC base class.</param>
    public static ControlService Create<TService>(TService service, Swissnum swissnum)
        where TService : class =>
        new(swissnum, services => services.AddSingleton(service), routes => routes.MapGrpcService<TService>());

    /// <summary>The tub id that the caller proved in its TLS handshake, if it showed a certificate.</summary>
    internal static TubId? CallerOf(ServerCallContext call) =>
        call.GetHttpContext().Connection.ClientCertificate is { } certificate ? NodeCertificate.TubIdOf(certificate) : null;

    /// <summary>For a service of short, small calls whose swissnum anyone may know.</summary>
    internal static ControlService CreateOpen<TService>(TService service, Swissnum swissnum, TimeProvider clock)
        where TService : class
    {
        void Add(IServiceCollection services) =>
            services.AddSingleton(service).AddGrpc().AddServiceOptions<TService>(grpc => grpc.MaxReceiveMessageSize = StrangerGate.MaxMessageBytes);

        return new(swissnum, Add, routes => routes.MapGrpcService<TService>()) { Gate = new(clock) };
    }

    // A node without services loads neither gRPC nor routing, which keeps a storage server small and quick to start.
    internal static void Register(IReadOnlyList<ControlService> offered, IServiceCollection services)
    {
        if (offered.Count > 0)
        {
            RegisterGrpc(offered, services);
        }
    }

    internal static void Map(IReadOnlyList<ControlService> offered, WebApplication host)
    {
        if (offered.Count > 0)
        {
            Map(offered, host, host.Lifetime.ApplicationStopping);
        }
    }

    internal static void Map(IReadOnlyList<ControlService> offered, IApplicationBuilder application, CancellationToken stopping)
    {
        application.UseRouting();
        application.Use(next => context => GuardAsync(context, next, stopping));
        application.UseEndpoints(routes =>
        {
            foreach (var service in offered)
            {
                service.map(routes).WithMetadata(service);
            }
        });
    }

    private static void RegisterGrpc(IReadOnlyList<ControlService> offered, IServiceCollection services)
    {
        services.AddGrpc(grpc => grpc.MaxReceiveMessageSize = MaxMessageBytes);
        foreach (var service in offered)
        {
            service.register(services);
        }
    }

    private static async Task GuardAsync(HttpContext context, RequestDelegate next, CancellationToken stopping)
    {
        if (context.GetEndpoint()?.Metadata.GetMetadata<ControlService>() is not { } service)
        {
            context.Response.StatusCode = StatusCodes.Status404NotFound;
        }
        else if (SwissnumHeader.Read(context.Request) != service.swissnum)
        {
            context.Response.StatusCode = StatusCodes.Status401Unauthorized;
        }
        else
        {
            // Streaming calls never end by themselves, and would hold up a shutdown.
            using var ended = CancellationTokenSource.CreateLinkedTokenSource(context.RequestAborted, stopping);
            context.RequestAborted = ended.Token;
            await (service.Gate?.PassAsync(context, next) ?? next(context));
        }
    }
}
