using Tahoe.Client.Mutable.Download;
using Tahoe.Client.Mutable.Surveys;
using Tahoe.Client.Placement;
using Tahoe.Client.Timing;
using Tahoe.Client.Transfers;
using Tahoe.Core.Limits;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Mutable.Upload;

/// <summary>Sends one version to the servers: over the shares that a survey found, and wherever else they add to its spread.</summary>
/// <remarks>
/// Each share goes in one request that first tests what it replaces, so it is always wholly old or wholly new. Nothing
/// cancels a publication, because one that stops half way is what endangers a file.
/// </remarks>
internal sealed class Publication
{
    private const int BatchBytes = 8 << 20;
    private const int SlowestBytesPerSecond = 16 * 1024;
    private const int MaxServersInReport = 30;

    private static readonly int BytesInFlight = Heap.Part(16, 64 << 20);
    private static readonly ShareTest Absent = new(new(0, 1), default);

    private readonly ShareMap map;
    private readonly EncodedVersion encoded;
    private readonly Dictionary<Candidate, Slot> slots = [];
    private readonly List<Candidate> servers = [];
    private volatile bool collided;

    /// <param name="mustStay">Shares that are not to be replaced.</param>
    public Publication(ShareMap map, EncodedVersion encoded, Func<MutableShare, bool>? mustStay = null)
    {
        (this.map, this.encoded) = (map, encoded);
        foreach (var slot in map.Slots)
        {
            var room = Math.Min(slot.Server.Version.MaximumMutableShareSize, slot.Server.Version.AvailableSpace);
            var server = new Candidate(slot.Server, map.File.Grid.LeaseFor(map.File.Index, slot.Server), encoded.IsWhole && room >= encoded.Layout.Length);
            if (slot.Failure is not null)
            {
                server.Fail(slot.Failure);
            }

            server.Held.UnionWith(map[encoded.Version].Where(share => share.Server.Id == slot.Server.Id).Select(share => share.Number));
            server.Unusable.UnionWith(slot.Shares.Where(share => share.Number >= encoded.Version.Total || mustStay?.Invoke(share) == true).Select(share => share.Number));
            server.Allocated.UnionWith(slot.Shares.Select(share => share.Number).Except(server.Held).Except(server.Unusable));
            servers.Add(server);
            slots[server] = slot;
        }
    }

    /// <summary>Whether another writer's version turned up where the survey had not seen it.</summary>
    public bool Collided => collided;

    public Spread Spread => Spread.Of(Stored);

    public Sighting Sighting => new(encoded.Version, Stored.ToLookup(each => each.Server.Server.Id, each => each.Share));

    private IEnumerable<(Candidate Server, int Share)> Stored => servers.SelectMany(server => server.Held.Select(share => (server, share)));

    /// <param name="firstAlone">Waits for one server before sending to the rest, so that of several rivals only one goes on.</param>
    public async Task RunAsync(bool firstAlone)
    {
        while (!collided && Plan() is { Count: > 0 } plan)
        {
            var requestBytes = (long)encoded.WriteLength * Math.Min(SharesPerRequest, plan.Max(each => each.Shares.Length));
            var atOnce = (int)Math.Min(Math.Clamp(BytesInFlight / requestBytes, 2, 64), plan.Count);
            var patience = Patience.ForReply + TimeSpan.FromSeconds(atOnce * requestBytes / SlowestBytesPerSecond);
            await Parallel.ForEachAsync(
                firstAlone ? plan[..1] : plan, new ParallelOptions { MaxDegreeOfParallelism = atOnce }, async (each, _) => await SendAsync(each.Server, each.Shares, patience));
            firstAlone = false;
        }
    }

    public string Report(string problem) => string.Join("\n  ", [servers.Count == 0 ? "No storage server is connected." : problem, .. servers.Take(MaxServersInReport)]);

    private int SharesPerRequest => Math.Max(1, BatchBytes / encoded.WriteLength);

    // Every old share is replaced, even a spare copy, or it could one day help an old version back. Only then are empty
    // places filled: no test there could show a rival, so a version that has lost the race might become recoverable.
    private List<(Candidate Server, int[] Shares)> Plan()
    {
        var working = servers.FindAll(server => server.Failure is null);
        return working.Exists(server => server.Allocated.Count > 0)
            ? [.. working.Where(server => server.Allocated.Count > 0).Select(server => (server, server.Allocated.ToArray()))]
            : [.. PlacementPlan.SharesToSend(servers, encoded.Version.Total).Select(shares => (shares.Key, shares.ToArray()))];
    }

    private async Task SendAsync(Candidate server, int[] shares, TimeSpan patience)
    {
        var found = slots[server].Shares.ToDictionary(share => share.Number, share => share.Unchanged);

        // A server may refuse to replace a share that it cannot read, and that must not hold up its others.
        var batches = shares.GroupBy(share => found.GetValueOrDefault(share, Absent) is null);
        foreach (var batch in batches.SelectMany(group => group.Chunk(SharesPerRequest)).TakeWhile(_ => server.Failure is null))
        {
            server.Allocated.ExceptWith(batch);
            try
            {
                await WriteAsync(server, batch.ToDictionary(share => share, share => found.GetValueOrDefault(share, Absent)), patience);
            }
            catch (StorageServerException) when (found.GetValueOrDefault(batch[0], Absent) is null)
            {
                server.Unusable.UnionWith(batch);
            }
            catch (Exception error) when (error is StorageServerException or OperationCanceledException)
            {
                server.Fail(error is StorageServerException ? error.Message : Slot.Silence);
            }
        }
    }

    private async Task WriteAsync(Candidate server, Dictionary<int, ShareTest?> tests, TimeSpan patience)
    {
        using var timeout = new CancellationTokenSource(patience, map.File.Grid.Clock);
        using var buffer = new PooledBuffer(tests.Count * encoded.WriteLength);
        var changes = tests.Index().ToDictionary(each => each.Item.Key, each => new ShareChange(
            each.Item.Value is { } test ? [test] : [],
            encoded.WritesFor(each.Item.Key, buffer.Memory.Slice(each.Index * encoded.WriteLength, encoded.WriteLength)),
            encoded.Layout.Length));
        var request = ServerTimes.Ask(server.Server);
        var result = await map.File.ReadTestWriteAsync(server.Server, changes, [], timeout.Token);
        request.Answered(tests.Count * encoded.WriteLength);
        if (result.Outcome == SlotOutcome.WrongWriteEnabler)
        {
            server.Fail("it does not accept this file's write enabler");
            return;
        }

        if (result.Outcome == SlotOutcome.Written)
        {
            server.Held.UnionWith(tests.Keys);
        }

        if (result.Outcome == SlotOutcome.TestFailed || result.Reads.Keys.Except(server.Held).Except(slots[server].Shares.Select(share => share.Number)).Any())
        {
            await ExplainSurpriseAsync(server, tests.Keys);
        }
    }

    // Only a signature proves a rival. On its bare word, one server could stop every write.
    private async Task ExplainSurpriseAsync(Candidate server, IEnumerable<int> sent)
    {
        var now = (await Slot.InspectAsync(map.File, server.Server, oneByOne: false)).Shares;
        server.Held.UnionWith(now.Where(share => share.Version == encoded.Version).Select(share => share.Number).Intersect(sent));
        if (now.Any(share => share.Version is { } version
            && version != encoded.Version
            && version != map.Best
            && version.Sequence >= (map.Best?.Sequence ?? 0)
            && !slots[server].Shares.Any(before => (before.Number, before.Version) == (share.Number, version))))
        {
            collided = true;
            server.Fail("another writer got there first");
        }
        else if (!server.Held.IsSupersetOf(sent))
        {
            server.Fail("its shares changed, but not to any newer version");
        }
    }
}
