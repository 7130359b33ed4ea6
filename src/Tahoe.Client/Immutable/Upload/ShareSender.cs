using Tahoe.Client.Placement;
using Tahoe.Client.Timing;
using Tahoe.Client.Transfers;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Immutable.Upload;

/// <summary>Writes to all reserved shares side by side, and drops servers that fail. Safe for concurrent sends.</summary>
internal sealed class ShareSender(GridContext grid, StorageIndex index, SharePlacer placer)
{
    private readonly Target[] targets = [.. placer.Reserved.Select(each => new Target(each.Server, each.Share))];

    public IEnumerable<int> Shares => targets.Select(target => target.Share).Distinct();

    /// <summary>Whether the upload would be happy if every share still going were to complete.</summary>
    public bool IsHappy =>
        Array.TrueForAll(targets, target => target.IsGoing)
        || placer.IsHappyWith(targets.Where(target => target.IsGoing).Select(target => (target.Server, target.Share)));

    /// <summary>When this ends, no write is using the pieces any more.</summary>
    public async Task SendAsync(long offset, Func<int, ReadOnlyMemory<byte>> pieceOfShare, CancellationToken cancellation)
    {
        using var timeout = new CancellationTokenSource(Patience.ForWrite, grid.Clock);
        await using var link = cancellation.Register(timeout.Cancel);
        await Task.WhenAll(targets.Where(target => target.IsGoing).Select(async target =>
        {
            try
            {
                await WriteAsync(target, offset, pieceOfShare(target.Share), timeout.Token);
            }
            catch (Exception error) when (error is StorageServerException or OperationCanceledException && !cancellation.IsCancellationRequested)
            {
                target.Server.Fail(error is StorageServerException ? error.Message : "a write got no answer in time");
            }
        }));
    }

    /// <summary>Counts a share as held only if its server said that it is complete.</summary>
    public void RecordCompleted()
    {
        foreach (var target in targets)
        {
            if (target.IsComplete)
            {
                target.Server.Allocated.Remove(target.Share);
                target.Server.Held.Add(target.Share);
                target.Server.Proven.Add(target.Share);
            }
            else
            {
                target.Server.Fail("it never confirmed a whole share");
            }
        }
    }

    private async Task WriteAsync(Target target, long offset, ReadOnlyMemory<byte> piece, CancellationToken cancellation)
    {
        var request = ServerTimes.Ask(target.Server.Server);
        var result = await target.Server.Server.Storage.WriteAsync(new(index, target.Share), target.Server.UploadSecret, offset, piece, cancellation);
        request.Answered(piece.Length);
        switch (result.Outcome)
        {
            case WriteOutcome.Complete:
                target.IsComplete = true;
                break;
            case not WriteOutcome.Partial:
                target.Server.Fail($"a write was refused ({result.Outcome})");
                break;
        }
    }

    private sealed class Target(Candidate server, int share)
    {
        public Candidate Server => server;

        public int Share => share;

        public bool IsComplete { get; set; }

        public bool IsGoing => server.Failure is null;
    }
}
