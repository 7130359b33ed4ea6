namespace Tahoe.Client.Placement;

/// <summary>Pairs servers with shares, one to one, as many as possible. The number of pairs is the "servers of happiness".</summary>
internal sealed class Matching<TServer>
    where TServer : notnull
{
    private readonly Dictionary<int, TServer> serverOfShare = [];
    private readonly HashSet<TServer> paired = [];

    public IReadOnlyDictionary<int, TServer> ServerOfShare => serverOfShare;

    /// <summary>Pairs as many more servers as it can, earlier ones first. Whoever is paired stays so, perhaps with another share.</summary>
    /// <param name="choices">The shares that a server could be paired with, best first.</param>
    /// <param name="limit">The number of shares, past which there is no use in looking.</param>
    public Matching<TServer> Extend(IEnumerable<TServer> servers, Func<TServer, IEnumerable<int>> choices, int limit = int.MaxValue)
    {
        foreach (var server in servers.TakeWhile(_ => paired.Count < limit))
        {
            if (!paired.Contains(server) && TryPair(server, choices, []))
            {
                paired.Add(server);
            }
        }

        return this;
    }

    private bool TryPair(TServer server, Func<TServer, IEnumerable<int>> choices, HashSet<int> visited)
    {
        foreach (var share in choices(server))
        {
            if (serverOfShare.TryAdd(share, server))
            {
                return true;
            }
        }

        foreach (var share in choices(server))
        {
            if (visited.Add(share) && TryPair(serverOfShare[share], choices, visited))
            {
                serverOfShare[share] = server;
                return true;
            }
        }

        return false;
    }
}
