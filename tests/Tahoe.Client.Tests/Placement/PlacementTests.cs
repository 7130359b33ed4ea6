using CsCheck;
using Tahoe.Client.Placement;
using Tahoe.Core.Grid;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Tests.Placement;

public class PlacementTests
{
    private const int Total = 5;

    private static readonly Gen<int[]> SomeShares = Gen.Int[0, Total - 1].ArrayUnique[0, 3];

    [Fact]
    public void Servers_are_ordered_as_Python_Tahoe_orders_them()
    {
        var servers = Enumerable.Range(0, 5).Select(number => Server($"{number}", [(byte)number]));
        Assert.Equal("12403", string.Concat(ServerOrder.For(StorageIndex.FromBytes(Sample.Bytes(16)), servers, []).Select(server => server.Id)));
    }

    [Fact]
    public void Happiness_is_the_largest_pairing_of_servers_with_shares() => SomeShares.Array[0, 6].ForMany(holdings =>
        Assert.Equal(LargestPairing(holdings), Spread.Of(holdings.SelectMany((shares, server) => shares.Select(share => (server, share)))).Happiness), rounds: 2000);

    [Fact]
    public void A_plan_is_as_happy_as_any_could_be_and_sends_only_what_servers_may_take() =>
        Gen.Select(Gen.Bool, SomeShares, SomeShares).Array[0, 6].ForMany(states =>
        {
            var servers = states.Select((state, number) =>
            {
                var server = new Candidate(Server($"{number}", []), new(new([]), new([])), hasRoom: state.Item1);
                server.Held.UnionWith(state.Item2);
                server.Refused.UnionWith(state.Item3);
                return server;
            }).ToList();
            var plan = PlacementPlan.SharesToSend(servers, Total);
            int[][] possible = [.. servers.Select(server => server.Held.Union(Enumerable.Range(0, Total).Where(server.MayTake)).ToArray())];
            int[][] planned = [.. servers.Select(server => server.Held.Concat(plan[server]).ToArray())];

            Assert.Equal(LargestPairing(possible), LargestPairing(planned));
            Assert.Equal(possible.SelectMany(shares => shares).Distinct().Order(), planned.SelectMany(shares => shares).Distinct().Order());
            Assert.All(servers, server => Assert.All(plan[server], share => Assert.True(server.MayTake(share) && !server.Held.Contains(share))));
        }, rounds: 2000);

    private static GridServer Server(string id, byte[] seed) => new(id, "", seed, seed, new("", 0, 0, 0), null!);

    private static int LargestPairing(int[][] holdings, int taken = 0) => holdings is [var first, .. var rest]
        ? first.Where(share => (taken >> share & 1) == 0).Select(share => 1 + LargestPairing(rest, taken | 1 << share)).Append(LargestPairing(rest, taken)).Max()
        : 0;
}
