using Tahoe.Foolscap.Banana;

namespace Tahoe.Foolscap.Calls;

/// <summary>Calls that the peer has yet to answer, numbered in the order in which they are sent.</summary>
internal sealed class PendingCalls(TimeProvider clock)
{
    private readonly Dictionary<long, Entry> calls = [];
    private long lastId;
    private string? failure;

    /// <summary>The timestamp since which the most neglected call has waited, if any has been sent.</summary>
    public long? WaitingSince
    {
        get
        {
            lock (calls)
            {
                return calls.Values.Min(call => call.WaitingSince);
            }
        }
    }

    /// <param name="interpret">Runs before the answer's references are given back, even if nobody waits for it any more.</param>
    public (long Id, Task<object?> Answer) Add(Func<object?, object?> interpret)
    {
        lock (calls)
        {
            var call = calls[++lastId] = failure is null ? new(interpret) : throw new IOException(failure);
            return (lastId, call.Answer.Task);
        }
    }

    public void MarkSent(long id)
    {
        lock (calls)
        {
            calls.GetValueOrDefault(id)?.WaitingSince = clock.GetTimestamp();
        }
    }

    public void Settle(long id, Message reply)
    {
        Entry? call;
        lock (calls)
        {
            if (!calls.Remove(id, out call))
            {
                throw new ProtocolException("an answer belongs to no call");
            }

            // Later calls were waiting their turn. Earlier ones have been passed over, and their time runs on.
            foreach (var (_, later) in calls.Where(other => other.Key > id && other.Value.WaitingSince is not null))
            {
                later.WaitingSince = clock.GetTimestamp();
            }
        }

        try
        {
            call.Answer.SetResult(reply.Root switch
            {
                _ when reply.IsAborted => throw new CallFailedException(CallFailedException.Violation, "The peer failed part-way through its answer."),
                ("answer", [_, var value]) => call.Interpret(value),
                ("error", [_, var error]) => throw CallFailedException.Read(error),
                _ => throw Values.Expected("one value"),
            });
        }
        catch (Exception error)
        {
            call.Answer.SetException(error);
        }
    }

    public void FailAll(string reason)
    {
        lock (calls)
        {
            failure = reason;
            foreach (var call in calls.Values)
            {
                call.Answer.SetException(new IOException(reason));
            }

            calls.Clear();
        }
    }

    private sealed record Entry(Func<object?, object?> Interpret)
    {
        public TaskCompletionSource<object?> Answer { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public long? WaitingSince { get; set; }
    }
}
