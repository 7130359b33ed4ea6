using Tahoe.Core.Addresses;
using Tahoe.Foolscap.Banana;

namespace Tahoe.Foolscap.Negotiation;

/// <summary>Keeps one connection for each calling tub, as Foolscap expects.</summary>
internal sealed class CallerTable(TimeProvider clock)
{
    private readonly Dictionary<TubId, Entry> callers = [];

    /// <summary>Takes a new connection in place of the caller's old one, whose uploads then stop holding their shares.</summary>
    /// <param name="mayRefuse">Only the end that decides may.</param>
    /// <param name="hangUp">Is cancelled when a later connection replaces this one.</param>
    public void Admit(TubId caller, HeaderBlock offer, bool mayRefuse, CancellationTokenSource hangUp)
    {
        var entry = new Entry($"{offer["my-incarnation"]} {offer["last-connection"]}", clock.GetTimestamp(), hangUp);
        lock (callers)
        {
            if (callers.TryGetValue(caller, out var earlier))
            {
                // A caller tries all of a FURL's hints at once, with the same offer. If two succeeded, it would drop both.
                if (mayRefuse && earlier.Attempt == entry.Attempt && clock.GetElapsedTime(earlier.Since) < Handshake.Limit)
                {
                    throw new ProtocolException("Duplicate connection");
                }

                _ = earlier.HangUp.CancelAsync();
            }

            callers[caller] = entry;
        }
    }

    public void Remove(TubId caller, CancellationTokenSource hangUp)
    {
        lock (callers)
        {
            if (callers.GetValueOrDefault(caller)?.HangUp == hangUp)
            {
                callers.Remove(caller);
            }
        }
    }

    private sealed record Entry(string Attempt, long Since, CancellationTokenSource HangUp);
}
