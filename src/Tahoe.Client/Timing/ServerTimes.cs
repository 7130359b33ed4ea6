using Tahoe.Core.Grid;

namespace Tahoe.Client.Timing;

/// <summary>One server's part in an operation.</summary>
/// <param name="Answers">Fewer than <paramref name="Requests"/> if some are under way, failed or were given up.</param>
/// <param name="Bytes">Share data that was written or read. What a survey gets in one request for all shares is left out.</param>
/// <param name="Total">The sum over the answered requests, which may have overlapped.</param>
public readonly record struct ServerTime(string Id, string Nickname, int Requests, int Answers, long Bytes, TimeSpan Total, TimeSpan Slowest);

/// <summary>How long each server took over the requests of one operation.</summary>
public sealed class ServerTimes
{
    private static readonly AsyncLocal<ServerTimes?> Current = new();

    private readonly List<ServerTime> servers = [];
    private readonly ServerTimes? outer = Current.Value;
    private readonly TimeProvider clock;

    private ServerTimes(TimeProvider clock) => this.clock = clock;

    /// <summary>Times every request that the calling async method causes from here on. An enclosing operation counts them too.</summary>
    public static ServerTimes Begin(TimeProvider clock) => Current.Value = new(clock);

    /// <summary>In the order in which they were first asked.</summary>
    public IReadOnlyList<ServerTime> Read()
    {
        lock (servers)
        {
            return [.. servers];
        }
    }

    /// <summary>Does nothing unless an operation is being timed.</summary>
    internal static Request Ask(GridServer server)
    {
        var times = Current.Value;
        times?.Add(server, requests: 1, answers: 0, bytes: 0, TimeSpan.Zero);
        return new(times, server, times?.clock.GetTimestamp() ?? 0);
    }

    private void Add(GridServer server, int requests, int answers, long bytes, TimeSpan took)
    {
        lock (servers)
        {
            var position = 0;
            while (position < servers.Count && servers[position].Id != server.Id)
            {
                position++;
            }

            if (position == servers.Count)
            {
                servers.Add(default);
            }

            var old = servers[position];
            servers[position] = new(
                server.Id, server.Nickname, old.Requests + requests, old.Answers + answers, old.Bytes + bytes, old.Total + took, took > old.Slowest ? took : old.Slowest);
        }

        outer?.Add(server, requests, answers, bytes, took);
    }

    internal readonly struct Request(ServerTimes? times, GridServer server, long started)
    {
        public void Answered(long bytes = 0) => times?.Add(server, requests: 0, answers: 1, bytes, times.clock.GetElapsedTime(started));
    }
}
