using Tahoe.Client.Transfers;
using Tahoe.Core.Caps;
using Tahoe.Core.Grid;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Immutable.Download;

/// <summary>Asks servers for a file's shares, in the file's server order, and no more of them than a download turns out to need.</summary>
internal sealed class ShareFinder(GridContext grid, ChkVerifyCap cap, CancellationToken lifetime)
{
    private const int MaxWave = 64;
    private const int MaxServersInReport = 30;

    private readonly IReadOnlyList<GridServer> servers = grid.ServersFor(cap.StorageIndex);
    private readonly Lock gate = new();
    private readonly Dictionary<GridServer, string> failures = new(ReferenceEqualityComparer.Instance);
    private TaskCompletionSource nextAnswer = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private ShareReader[] shares = [];
    private int asked;
    private int answered;
    private long lastAsked;

    /// <param name="NextAnswer">Ends when there is more to know.</param>
    public readonly record struct Findings(IReadOnlyList<ShareReader> Shares, bool AllAnswered, Task NextAnswer);

    public Findings Current
    {
        get
        {
            lock (gate)
            {
                return new(shares, answered == servers.Count, nextAnswer.Task);
            }
        }
    }

    /// <summary>Asks more servers, unless enough answers are expected soon. Each wave doubles the number asked.</summary>
    public void Widen(int sharesMissing)
    {
        List<GridServer> wave;
        lock (gate)
        {
            if (asked - answered >= sharesMissing && grid.Clock.GetElapsedTime(lastAsked) < Patience.ForListing)
            {
                return;
            }

            wave = [.. servers.Skip(asked).Take(Math.Max(sharesMissing, Math.Min(asked, MaxWave)))];
            asked += wave.Count;
            lastAsked = grid.Clock.GetTimestamp();
        }

        wave.ForEach(server => _ = AskAsync(server));
    }

    public NotEnoughSharesException NotEnough(string problem)
    {
        lock (gate)
        {
            var found = shares.ToLookup(share => share.Server.Id);
            var lines = servers
                .OrderBy(server => !found.Contains(server.Id) && !failures.ContainsKey(server))
                .Take(MaxServersInReport)
                .Select(server => $"{server}: {failures.GetValueOrDefault(server) ?? string.Join("; ", found[server.Id].Select(Describe).DefaultIfEmpty("no shares"))}");
            return new(string.Join("\n  ", [$"{problem} Storage index {cap.StorageIndex}, {servers.Count} connected servers.", .. lines]), shares.Length > 0);
        }

        static string Describe(ShareReader share) => $"share {share.Number}{(share.LastProblem is { } fault ? $" ({fault})" : "")}";
    }

    private async Task AskAsync(GridServer server)
    {
        using var timeout = new CancellationTokenSource(Patience.ForReply, grid.Clock);
        IEnumerable<int> numbers = [];
        string? failure = null;
        try
        {
            // Left to finish even if the download does: cancelling a request would close a connection that the next download can use.
            numbers = await server.Storage.ListSharesAsync(ShareKind.Immutable, cap.StorageIndex, timeout.Token);
        }
        catch (Exception error)
        {
            // Nobody awaits this task, so whatever went wrong has to surface in the report.
            failure = error is OperationCanceledException ? "no answer in time" : error.Message;
        }

        lock (gate)
        {
            shares = [.. shares, .. numbers.Where(number => number >= 0 && number < cap.Total).Select(number => new ShareReader(grid, cap, server, number, lifetime))];
            if (failure is not null)
            {
                failures[server] = failure;
            }

            answered++;
            nextAnswer.SetResult();
            nextAnswer = new(TaskCreationOptions.RunContinuationsAsynchronously);
        }
    }
}
