using Tahoe.Client.Reading;
using Tahoe.Client.Timing;
using Tahoe.Client.Transfers;
using Tahoe.Core.Caps;
using Tahoe.Core.Grid;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Immutable.Download;

/// <summary>Asks servers for a file's shares, in the file's server order, and no more of them than a download turns out to need.</summary>
internal sealed class ShareFinder(GridContext grid, ChkVerifyCap cap, IReadOnlyList<GridServer> inOrder, CancellationToken lifetime) : IShareFinder<ShareReader>
{
    private const int MaxWave = 64;
    private const int MaxServersInReport = 30;

    private readonly Lock gate = new();
    private readonly Queue<GridServer> unasked = new(inOrder);
    private readonly Dictionary<string, Inquiry> asked = [];
    private TaskCompletionSource nextAnswer = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private ShareReader[] shares = [];
    private int unanswered;
    private long lastAsked;

    public Findings<ShareReader> Current
    {
        get
        {
            lock (gate)
            {
                return new(shares, unasked.Count == 0 && unanswered == 0, nextAnswer.Task);
            }
        }
    }

    /// <summary>Asks more servers, unless enough answers are expected soon. Each wave doubles the number asked.</summary>
    public void Widen(int sharesMissing)
    {
        var wave = new List<Inquiry>();
        lock (gate)
        {
            if (unanswered >= sharesMissing && grid.Clock.GetElapsedTime(lastAsked) < Patience.ForListing)
            {
                return;
            }

            var size = Math.Max(sharesMissing, Math.Min(asked.Count, MaxWave));
            while (wave.Count < size && unasked.TryDequeue(out var server))
            {
                wave.Add(asked[server.Id] = new(server));
            }

            unanswered += wave.Count;
            lastAsked = grid.Clock.GetTimestamp();
        }

        wave.ForEach(inquiry => _ = AskAsync(inquiry));
    }

    /// <summary>Starts afresh with servers that have connected or moved since, and with those whose trouble may have passed.</summary>
    public async Task RefreshAsync()
    {
        var connected = await grid.ServersForAsync(cap.StorageIndex, lifetime);
        lock (gate)
        {
            foreach (var server in connected.ExceptBy(unasked.Select(waiting => waiting.Id), server => server.Id).ToList())
            {
                if (!asked.TryGetValue(server.Id, out var earlier) || earlier.Server.Storage != server.Storage || earlier.WasInterrupted)
                {
                    asked.Remove(server.Id);
                    unasked.Enqueue(server);
                }
            }

            shares = [.. asked.Values.SelectMany(inquiry => inquiry.Shares)];
        }
    }

    public NotEnoughSharesException NotEnough(string problem)
    {
        lock (gate)
        {
            var lines = asked.Values.OrderBy(inquiry => inquiry is { Shares: [], Failure: null }).Take(MaxServersInReport);
            return new(string.Join("\n  ", [$"{problem} Storage index {cap.StorageIndex}, {asked.Count} servers asked.", .. lines]), shares.Length > 0);
        }
    }

    private async Task AskAsync(Inquiry inquiry)
    {
        using var timeout = new CancellationTokenSource(Patience.ForReply, grid.Clock);
        try
        {
            var request = ServerTimes.Ask(inquiry.Server);

            // Left to finish even if the download does: cancelling a request would close a connection that the next download can use.
            var numbers = await inquiry.Server.Storage.ListSharesAsync(ShareKind.Immutable, cap.StorageIndex, timeout.Token);
            request.Answered();
            inquiry.Shares = [.. numbers.Where(number => number >= 0 && number < cap.Total).Select(number => new ShareReader(grid, cap, inquiry.Server, number, lifetime))];
        }
        catch (Exception error)
        {
            // Nobody awaits this task, so whatever went wrong has to surface in the report.
            inquiry.Failure = error;
        }

        lock (gate)
        {
            shares = [.. asked.Values.SelectMany(each => each.Shares)];
            unanswered--;
            nextAnswer.SetResult();
            nextAnswer = new(TaskCreationOptions.RunContinuationsAsynchronously);
        }
    }

    private sealed class Inquiry(GridServer server)
    {
        public GridServer Server => server;

        public ShareReader[] Shares { get; set; } = [];

        public Exception? Failure { get; set; }

        public bool WasInterrupted => Failure is null ? Array.Exists(Shares, share => share.WasInterrupted) : RemoteShare.MayPass(Failure);

        public override string ToString() => $"{server}: " + Failure switch
        {
            null => string.Join("; ", Shares.Select(share => share.ToString()).DefaultIfEmpty("no shares")),
            OperationCanceledException => "no answer in time",
            _ => Failure.Message,
        };
    }
}
