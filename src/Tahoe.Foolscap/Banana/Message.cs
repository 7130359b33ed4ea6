using System.Threading.RateLimiting;
using Tahoe.Network.Connections;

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

    public async ValueTask GrowAsync(long bytes, CancellationToken cancellation)
    {
        Size += bytes;
        if (budget is not null && Size > granted)
        {
            var more = Math.Max(Size - granted, MessageBudget.Step);
            grants.Add(await budget.ReserveAsync(more, cancellation));
            granted += more;
        }
    }

    public void Dispose()
    {
        grants.ForEach(grant => grant.Dispose());
        grants.Clear();
    }
}

/// <summary>The memory that the large messages of all callers share.</summary>
internal sealed class MessageBudget(long totalBytes, TimeProvider clock) : IDisposable
{
    /// <summary>A message has this much without asking, and asks for at least as much at a time.</summary>
    public const int Step = 256 * 1024;

    private static readonly TimeSpan WaitLimit = TimeSpan.FromSeconds(30);

    private readonly ConcurrencyLimiter kibibytes = new(new() { PermitLimit = (int)(totalBytes >> 10), QueueLimit = int.MaxValue });

    public async ValueTask<IDisposable> ReserveAsync(long bytes, CancellationToken cancellation)
    {
        using var deadline = new Deadline(WaitLimit, clock, cancellation);
        try
        {
            if (await kibibytes.AcquireAsync((int)(bytes >> 10), deadline.Token) is { IsAcquired: true } grant)
            {
                return grant;
            }
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            // Reported below, like any other refusal.
        }

        throw new ProtocolException("the server is too busy for so large a message");
    }

    public void Dispose() => kibibytes.Dispose();
}
