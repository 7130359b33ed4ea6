namespace Tahoe.Client.Placement;

internal static class PlacementPlan
{
    /// <summary>Which shares to send to which servers for the greatest happiness, sending as few as that allows.</summary>
    /// <param name="servers">In the file's server order.</param>
    public static ILookup<Candidate, int> SharesToSend(IReadOnlyList<Candidate> servers, int total)
    {
        var held = servers.SelectMany(server => server.Held).ToHashSet();
        int[] scarceFirst = [.. Enumerable.Range(0, total).OrderBy(held.Contains)];
        var pairs = new Matching<Candidate>()
            .Extend(servers, server => server.Held, total)
            .Extend(servers, server => server.Held.Concat(Reserved(server)), total)
            .Extend(servers, server => server.Held.Concat(Reserved(server)).Concat(scarceFirst.Where(server.MayTake)), total)
            .ServerOfShare;

        var sends = pairs.Where(pair => !pair.Value.Held.Contains(pair.Key)).Select(pair => (Server: pair.Value, Share: pair.Key)).ToList();
        var load = servers.ToDictionary(server => server, server => server.Held.Count);
        sends.ForEach(send => load[send.Server]++);

        // With fewer servers than shares, the rest add no happiness but still add redundancy.
        foreach (var share in scarceFirst.Where(share => !held.Contains(share) && !pairs.ContainsKey(share)))
        {
            var home = servers.FirstOrDefault(server => Reserved(server).Contains(share))
                ?? servers.Where(server => server.MayTake(share)).MinBy(server => load[server]);
            if (home is not null)
            {
                sends.Add((home, share));
                load[home]++;
            }
        }

        return sends.ToLookup(send => send.Server, send => send.Share);
    }

    private static HashSet<int> Reserved(Candidate server) => server.Failure is null ? server.Allocated : [];
}
