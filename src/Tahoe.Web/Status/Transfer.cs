using Tahoe.Client;
using Tahoe.Client.Mutable.Surveys;
using Tahoe.Client.Timing;
using Tahoe.Core.Caps;
using Tahoe.Core.Shares;

namespace Tahoe.Web.Status;

/// <summary>Immutable files are uploaded and downloaded. Mutable ones are published and retrieved, after a survey of their shares.</summary>
internal enum TransferKind
{
    Upload,
    Download,
    Publish,
    Retrieve,
    MapUpdate,
}

internal enum TransferState
{
    Running,
    Finished,
    Failed,
}

/// <summary>A line of the status page. One that is disposed before <see cref="Finish()"/> has failed.</summary>
/// <remarks>It times the requests of the async method that made it.</remarks>
internal sealed class Transfer(TransferKind kind, long number, TimeProvider clock, Action<Transfer> ended) : IProgress<UploadProgress>, ISurveyRecord
{
    private long moved;

    public TransferKind Kind => kind;

    /// <summary>Its place among all transfers since the node started.</summary>
    public long Number => number;

    /// <summary>The last segment of its page's address.</summary>
    public string Name => $"{kind.ToString().ToLowerInvariant()}-{number}";

    /// <summary>Of a survey.</summary>
    public SurveyPurpose? Purpose { get; set; }

    public ServerTimes Servers { get; } = ServerTimes.Begin(clock);

    public TimeSpan Duration => (Ended ?? clock.GetUtcNow()) - Started;

    public DateTimeOffset Started { get; } = clock.GetUtcNow();

    public DateTimeOffset? Ended { get; private set; }

    public TransferState State { get; private set; }

    /// <summary>That of an upload is known only once all of it has been read.</summary>
    public StorageIndex? Index { get; set; }

    public long? Size { get; set; }

    /// <summary>From 0 to 1.</summary>
    public double Progress => State == TransferState.Finished ? 1 : Size > 0 ? Math.Min(1, (double)moved / Size.Value) : 0;

    public async IAsyncEnumerable<ReadOnlyMemory<byte>> Counting(IAsyncEnumerable<ReadOnlyMemory<byte>> pieces)
    {
        await foreach (var piece in pieces)
        {
            moved += piece.Length;
            yield return piece;
        }
    }

    public void Report(UploadProgress value) => (Index, Size, moved) = (value.Index, value.Size, value.Offset);

    public void Finish() => State = TransferState.Finished;

    public void Finish(Cap cap, long? size) => (Index, Size, State) = (cap.Index, size, TransferState.Finished);

    public void Dispose()
    {
        (State, Ended) = (State == TransferState.Running ? TransferState.Failed : State, clock.GetUtcNow());
        ended(this);
    }
}
