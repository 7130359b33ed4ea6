using Tahoe.Client.Timing;
using Tahoe.Client.Transfers;
using Tahoe.Core.Grid;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Placement;

/// <summary>Finds an immutable file's existing shares and reserves room for the others.</summary>
/// <remarks>
/// A reply to an allocation also lists what the server holds, so a new file is placed in one round trip.
/// Room that a later plan does not need is given back.
/// </remarks>
internal sealed class SharePlacer(GridContext grid, StorageIndex index, IReadOnlyList<GridServer> servers, int needed, int happy, int total, long shareLength)
{
    private const int MaxServersInReport = 30;

    /// <summary>What an uncertified server claims to hold must not make an upload happy, so it is not even asked.</summary>
    public IReadOnlyList<Candidate> Servers { get; } =
        [.. servers.Where(server => server.TakesNewShares).Select(server => new Candidate(server, grid.LeaseFor(index, server), server.Version.MaximumImmutableShareSize >= shareLength))];

    /// <summary>The complete shares.</summary>
    public IEnumerable<(Candidate Server, int Share)> Held => Servers.SelectMany(server => server.Held.Select(share => (server, share)));

    /// <summary>The shares that there is room for and that are still to be sent.</summary>
    public IEnumerable<(Candidate Server, int Share)> Reserved =>
        Servers.Where(server => server.Failure is null).SelectMany(server => server.Allocated.Select(share => (server, share)));

    /// <summary>Whether the complete shares together with <paramref name="more"/> would make the upload happy.</summary>
    public bool IsHappyWith(IEnumerable<(Candidate Server, int Share)> more) => Spread.Of(Held.Concat(more)).Satisfies(needed, happy);

    /// <summary>May be called again after servers have failed, to find others.</summary>
    /// <exception cref="UploadUnhappyException">No placement is good enough.</exception>
    public async Task PlaceAsync(CancellationToken cancellation)
    {
        var started = grid.Clock.GetTimestamp();
        for (var round = 0; ; round++)
        {
            await ReserveAsync(cancellation);
            if (IsHappyWith(Reserved))
            {
                return;
            }

            var contested = await RivalUploads.FindAsync(grid, index, Servers, shareLength, cancellation);
            if (!IsHappyWith(Reserved.Concat(contested.SelectMany(server => Enumerable.Range(0, total).Select(share => (server, share))))))
            {
                throw Unhappy();
            }

            if (grid.Clock.GetElapsedTime(started) >= RivalUploads.PatienceFor(total * (double)shareLength))
            {
                throw new UploadUnhappyException($"Another upload of this file holds its places. Try again when that has ended. {Unhappy().Message}");
            }

            // The rival may be waiting for what this upload holds.
            await ReleaseAsync();
            await grid.BackOffAsync(round, cancellation);
            contested.ForEach(server => server.ForgetRefusals());
        }
    }

    /// <summary>Finds the shares that exist and takes a lease on them, without reserving any room.</summary>
    public async Task SurveyAsync(CancellationToken cancellation)
    {
        foreach (var group in Servers.Chunk(2 * total).TakeWhile(_ => !IsHappyWith([])))
        {
            await AskAsync([.. group.Select(server => (server, new HashSet<int>()))], cancellation);
        }
    }

    /// <summary>Gives back all room that was not filled.</summary>
    public Task ReleaseAsync() => ReleaseAsync((_, _) => true);

    public UploadUnhappyException Unhappy()
    {
        var spread = Spread.Of(Held.Concat(Reserved));
        var problem = servers.Count == 0 ? "No storage server is connected."
            : spread.Happiness < happy ? $"Different shares could be placed on only {spread.Happiness} of {servers.Count} connected servers, and shares.happy is {happy}."
            : $"The servers took only {spread.Shares} of the file's shares, and {needed} are needed to read it.";
        var uncertified = servers.Where(server => !server.TakesNewShares).Select(server => $"{server} {Candidate.Uncertified}");
        return new(string.Join("\n  ", [problem, .. Servers.Select(server => $"{server}").Concat(uncertified).Take(MaxServersInReport)]));
    }

    private async Task ReserveAsync(CancellationToken cancellation)
    {
        while (true)
        {
            var plan = PlacementPlan.SharesToSend(Servers, total);

            // Uploaders put shares among the first 2N servers unless those fail, so that is how far to look for them.
            var questions = Servers
                .Select(server => (Server: server, Shares: plan[server].Except(server.Allocated).ToHashSet()))
                .Where((question, position) => question.Shares.Count > 0 || (!question.Server.Asked && position < 2 * total))
                .ToList();
            if (questions.Count == 0)
            {
                await ReleaseAsync((server, share) => !plan[server].Contains(share));
                return;
            }

            await AskAsync(questions, cancellation);
        }
    }

    private async Task AskAsync(List<(Candidate Server, HashSet<int> Shares)> questions, CancellationToken cancellation)
    {
        using var abandon = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var replies = questions.ConvertAll(question => (question.Server, question.Shares, Reply: AskAsync(question.Server, question.Shares, abandon.Token)));
        try
        {
            // Once the answers suffice, the silent servers get one more period.
            var (all, enough) = (Task.WhenAll(replies.Select(each => each.Reply)), false);
            for (var waited = Patience.ForSpareServer;
                !await Patience.EndsWithinAsync(all, Patience.ForSpareServer, grid.Clock, cancellation) && !enough && waited < Patience.ForReply;
                waited += Patience.ForSpareServer)
            {
                enough = Enough();
            }
        }
        finally
        {
            await abandon.CancelAsync();
            foreach (var (server, shares, reply) in replies)
            {
                await RecordAsync(server, shares, reply);
            }
        }

        bool Enough() => IsHappyWith(Reserved.Concat(
            from each in replies
            where each.Reply.IsCompletedSuccessfully
            from share in each.Reply.Result.Allocated.Union(each.Reply.Result.AlreadyHave)
            select (each.Server, share)));
    }

    private async Task<Allocation> AskAsync(Candidate candidate, HashSet<int> shares, CancellationToken cancellation)
    {
        var (storage, lease, request) = (candidate.Server.Storage, candidate.Lease, ServerTimes.Ask(candidate.Server));
        if (shares.Count > 0)
        {
            var allocation = await storage.AllocateAsync(index, shares, shareLength, candidate.UploadSecret, lease, cancellation);
            request.Answered();
            return allocation;
        }

        var held = await storage.ListSharesAsync(ShareKind.Immutable, index, cancellation);
        request.Answered();
        return new(held.Count > 0 && await storage.AddLeaseAsync(index, lease, cancellation) ? held : new HashSet<int>(), new HashSet<int>());
    }

    private async Task RecordAsync(Candidate server, HashSet<int> offered, Task<Allocation> reply)
    {
        server.Asked = true;
        try
        {
            var answer = await reply;
            server.Held.UnionWith(answer.AlreadyHave.Where(share => share >= 0 && share < total).Except(server.Unusable));
            server.Allocated.UnionWith(offered.Intersect(answer.Allocated));
            server.NoteRefusal([.. offered.Except(server.Allocated).Except(server.Held)]);
        }
        catch (Exception error) when (error is StorageServerException or OperationCanceledException)
        {
            server.Fail(error is StorageServerException ? error.Message : "no answer in time");

            // The request may have arrived all the same.
            server.Allocated.UnionWith(offered);
        }
    }

    // Waits for the servers that work, so that an upload which follows at once finds the room free.
    private async Task ReleaseAsync(Func<Candidate, int, bool> unwanted)
    {
        var awaited = new List<Task>();
        foreach (var server in Servers)
        {
            foreach (var share in server.Allocated.Where(share => unwanted(server, share)).ToList())
            {
                server.Allocated.Remove(share);
                var abort = grid.NotifyAsync(timeout => server.Server.Storage.AbortAsync(new(index, share), server.UploadSecret, timeout));
                if (server.Failure is null)
                {
                    awaited.Add(abort);
                }
            }
        }

        await Patience.EndsWithinAsync(Task.WhenAll(awaited), Patience.ForSpareServer, grid.Clock, CancellationToken.None);
    }
}
