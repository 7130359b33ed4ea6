using Tahoe.Client.Placement;
using Tahoe.Client.Transfers;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Immutable.Upload;

/// <summary>Writes to all reserved shares side by side, and drops servers that fail or fall far behind. Safe for concurrent sends.</summary>
internal sealed class ShareSender(GridContext grid, StorageIndex index, SharePlacer placer) : IDisposable
{
    private readonly Target[] targets = [.. placer.Reserved.Select(each => new Target(each.Server, each.Share))];

    public IEnumerable<int> Shares => targets.Select(target => target.Share).Distinct();

    /// <summary>Whether the upload would be happy if every share still going were to complete.</summary>
    public bool IsHappy => Array.TrueForAll(targets, target => target.IsGoing) || IsHappyWith(targets);

    /// <summary>When this ends, no write is using the pieces any more.</summary>
    public async Task SendAsync(long offset, Func<int, ReadOnlyMemory<byte>> pieceOfShare, CancellationToken cancellation)
    {
        var writes = targets.Where(target => target.IsGoing).ToDictionary(target => target, target => WriteAsync(target, offset, pieceOfShare(target.Share)));
        try
        {
            await Patience.WaitForAllAsync(
                writes.Values,
                () => IsHappyWith(writes.Keys.Where(target => writes[target].IsCompleted)),
                Patience.ForReply,
                Patience.ForWrite,
                grid.Clock,
                cancellation);
        }
        finally
        {
            foreach (var straggler in writes.Keys.Where(target => !writes[target].IsCompleted))
            {
                // A server is not to blame when the upload itself is called off.
                if (!cancellation.IsCancellationRequested)
                {
                    straggler.Server.Fail("a write got no answer in time");
                }

                await straggler.Abandon.CancelAsync();
            }

            await Task.WhenAll(writes.Values);
        }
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
            }
            else
            {
                target.Server.Fail("it never confirmed a whole share");
            }
        }
    }

    public void Dispose() => Array.ForEach(targets, target => target.Abandon.Dispose());

    private bool IsHappyWith(IEnumerable<Target> some) =>
        placer.IsHappyWith(some.Where(target => target.IsGoing).Select(target => (target.Server, target.Share)));

    private async Task WriteAsync(Target target, long offset, ReadOnlyMemory<byte> piece)
    {
        try
        {
            var result = await target.Server.Server.Storage.WriteAsync(
                new(index, target.Share), target.Server.UploadSecret, offset, piece, target.Abandon.Token);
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
        catch (StorageServerException error)
        {
            target.Server.Fail(error.Message);
        }
        catch (OperationCanceledException) when (target.Abandon.IsCancellationRequested)
        {
        }
    }

    private sealed class Target(Candidate server, int share)
    {
        public Candidate Server => server;

        public int Share => share;

        public CancellationTokenSource Abandon { get; } = new();

        public bool IsComplete { get; set; }

        public bool IsGoing => server.Failure is null;
    }
}
