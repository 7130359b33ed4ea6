using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Tahoe.Core.Limits;

namespace Tahoe.Network.Listening;

/// <summary>Limits one port's connections. A surplus one lives just long enough to hear a 503, where Kestrel alone would hang up unexplained.</summary>
internal sealed class ConnectionGate(TimeProvider clock)
{
    private static readonly int Limit = Heap.Part(128 * 1024, 4096);
    private static readonly TimeSpan SurplusLifetime = TimeSpan.FromSeconds(10);

    private int admitted;

    /// <summary>A refusal takes memory too, so past this many a connection is closed unread.</summary>
    public static int LimitWithSurplus => Limit + (Limit / 8);

    public static bool IsSurplus(IFeatureCollection connection) => connection.Get<Surplus>() is not null;

    public async Task ServeAsync(ConnectionContext connection, ConnectionDelegate serve)
    {
        if (Interlocked.Increment(ref admitted) > Limit)
        {
            Interlocked.Decrement(ref admitted);
            connection.Features.Set(new Surplus());
            await using var end = clock.CreateTimer(_ => connection.Abort(), null, SurplusLifetime, Timeout.InfiniteTimeSpan);
            await serve(connection);
            return;
        }

        try
        {
            await serve(connection);
        }
        finally
        {
            Interlocked.Decrement(ref admitted);
        }
    }

    /// <summary>Answers the requests on surplus connections, ahead of every route.</summary>
    public sealed class Refusals : IStartupFilter
    {
        public Action<IApplicationBuilder> Configure(Action<IApplicationBuilder> next) => application =>
            next(application.Use(route => context => IsSurplus(context.Features) ? RefuseAsync(context.Response) : route(context)));

        private static Task RefuseAsync(HttpResponse response)
        {
            (response.StatusCode, response.ContentType) = (StatusCodes.Status503ServiceUnavailable, "text/plain; charset=utf-8");
            response.Headers.Connection = "close";
            return response.WriteAsync("This port has as many connections as it allows. Try again.\n");
        }
    }

    private sealed class Surplus;
}
