using Tahoe.Budgets;

namespace Tahoe.Foolscap.Banana;

/// <summary>One outermost group, and the memory that it has been granted until it is disposed.</summary>
internal sealed class Message(MessageBudget? budget) : IDisposable
{
    private readonly List<IDisposable> grants = [];
    private long granted = MessageBudget.Step;

    public Group Root { get; set; } = Group.Tuple();

    /// <summary>The sender gave up part-way, so no value in it may be used.</summary>
    public bool IsAborted { get; set; }

    public List<RemoteObject> References { get; } = [];

    /// <summary>Roughly the memory that it takes, with a repeated part counted each time.</summary>
    public long Size { get; private set; }

    /// <summary>How much of it has really come. Pings within it, and room for a promised string, do not count.</summary>
    public long Arrived { get; set; }

    /// <summary>The sender cannot go on until memory is granted.</summary>
    public bool IsWaiting { get; private set; }

    public bool KeepsOthersWaiting => grants.Count > 0 && budget!.IsContended;

    public async ValueTask GrowAsync(long bytes, CancellationToken cancellation)
    {
        Size += bytes;
        if (budget is not null && Size > granted)
        {
            IsWaiting = true;

            // The slack is for the few tokens that follow a long string.
            var (grant, more) = await budget.ReserveAsync(Size - granted + (MessageBudget.Step / 4), holdsSome: grants.Count > 0, cancellation);
            grants.Add(grant);
            (granted, IsWaiting) = (granted + more, false);
        }
    }

    public void Dispose()
    {
        grants.ForEach(grant => grant.Dispose());
        grants.Clear();
    }
}

/// <summary>The memory that the large messages of all callers share.</summary>
/// <remarks>Messages that each hold some and want more would wait for each other, so one at a time may overdraw up to its own limit.</remarks>
internal sealed class MessageBudget(int totalBytes, TimeProvider clock) : IDisposable
{
    /// <summary>A message has this much without asking.</summary>
    public const int Step = 256 * 1024;

    private readonly MemoryBudget shared = new(totalBytes, clock);
    private readonly MemoryBudget overdraft = new(totalBytes, clock);

    public bool IsContended => shared.IsContended || overdraft.IsContended;

    public async ValueTask<(IDisposable Grant, long Bytes)> ReserveAsync(long bytes, bool holdsSome, CancellationToken cancellation) =>
        (holdsSome ? shared.TryTake(bytes) : await shared.TakeAsync(bytes, cancellation)) is { } grant ? (grant, bytes)
        : holdsSome && await overdraft.TakeAsync(totalBytes, cancellation) is { } rest ? (rest, int.MaxValue)
        : throw new ProtocolException("the server is too busy for so large a message");

    public void Dispose()
    {
        shared.Dispose();
        overdraft.Dispose();
    }
}
