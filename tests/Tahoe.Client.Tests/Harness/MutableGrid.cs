using Tahoe.Client.Mutable;
using Tahoe.Core.Caps;
using Tahoe.Core.Mutable;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using static Tahoe.Client.Tests.Harness.TestGrid;

namespace Tahoe.Client.Tests.Harness;

/// <summary>Mutable files on a <see cref="TestGrid"/>, and their shares behind the client's back.</summary>
internal static class MutableGrid
{
    /// <summary>Keys are slow to make, and each test has a grid of its own.</summary>
    public static SigningKey Key { get; } = SigningKey.Generate();

    public static async Task<MutableWriteCap> CreateAsync(this TestGrid grid, MutableFormat format, byte[] content, int needed = 2, int total = 4) =>
        (await grid.Client(new(needed, 1, total)).Mutable.CreateAsync(format, new MemoryStream(content), Key, Cancellation)).Cap;

    public static Task<MutableWrite> OverwriteAsync(this GridClient client, MutableWriteCap cap, byte[] content) =>
        client.Mutable.OverwriteAsync(cap, new MemoryStream(content), Cancellation);

    public static Task<MutableWrite> AppendAsync(this GridClient client, MutableWriteCap cap, byte item) => client.Mutable.ModifyAsync(
        cap, async (current, _) => await current.ReadAllAsync(Cancellation) is var bytes && bytes.Contains(item) ? null : [.. bytes, item], Cancellation);

    public static Task<byte[]> ReadAsync(this TestGrid grid, MutableCap cap) => grid.BackingOffAsync(grid.Client().Mutable.ReadAllAsync(cap, Cancellation));

    /// <summary>Moves the clock even if no server hangs, for a client that may wait between attempts.</summary>
    public static Task<T> BackingOffAsync<T>(this TestGrid grid, Task<T> work) =>
        grid.PassingTimeAsync(work, () => TimeSpan.FromMilliseconds(grid.Servers.Exists(server => server.IsHanging) ? 250 : 20));

    public static async Task<Dictionary<int, byte[]>> SlotAsync(this FaultyServer server, MutableCap cap)
    {
        var shares = new Dictionary<int, byte[]>();
        foreach (var number in await server.Real.ListSharesAsync(ShareKind.Mutable, cap.Index!.Value, Cancellation))
        {
            shares[number] = await ReadShareAsync(server, cap, number);
        }

        return shares;
    }

    /// <summary>Leaves the server with exactly these shares.</summary>
    public static async Task SetSlotAsync(this TestGrid grid, FaultyServer server, MutableWriteCap cap, Dictionary<int, byte[]> shares)
    {
        var changes = (await server.Real.ListSharesAsync(ShareKind.Mutable, cap.Index!.Value, Cancellation)).Union(shares.Keys).ToDictionary(
            number => number, number => shares.TryGetValue(number, out var bytes) ? new ShareChange([], [new(0, bytes)], bytes.Length) : new([], [], 0));
        var (enabler, lease) = (MutableHashes.WriteEnabler(cap, grid.Describe(server).TubId.Span), Secret.Random());
        Assert.Equal(SlotOutcome.Written, (await server.Real.ReadTestWriteAsync(cap.Index.Value, enabler, new(lease, lease), changes, [], Cancellation)).Outcome);
    }

    public static async Task DamageAsync(this TestGrid grid, FaultyServer server, MutableWriteCap cap, Func<MutableLayout, long> position)
    {
        var shares = await server.SlotAsync(cap);
        foreach (var share in shares.Values)
        {
            share[position(MutableLayout.Parse(share)!)] ^= 1;
        }

        await grid.SetSlotAsync(server, cap, shares);
    }

    /// <summary>The sequence number of every share, in the file's server order.</summary>
    public static async Task<ulong[]> SequencesAsync(this TestGrid grid, MutableCap cap) =>
        [.. (await Task.WhenAll(grid.InOrderFor(cap).Select(server => server.SlotAsync(cap)))).SelectMany(slot => slot.Values).Select(share => MutableLayout.Parse(share)!.Version.Sequence)];
}
