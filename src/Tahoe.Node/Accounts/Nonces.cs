using System.Globalization;
using Tahoe.Core.Secrets;

namespace Tahoe.Node.Accounts;

/// <summary>Gives out nonces that are each good once, for a short while, in this run of the server. Only a spent one costs memory.</summary>
internal sealed class Nonces(TimeProvider clock, int capacity = 16_384)
{
    public static readonly TimeSpan Lifetime = TimeSpan.FromMinutes(2);

    private readonly Seal seal = new(Secret.Random());
    private readonly long started = clock.GetTimestamp();
    private readonly SortedSet<long> spent = [];
    private long issued;
    private long forgottenThrough;

    public string Create() => seal.Close($"{Interlocked.Increment(ref issued)}", $"{clock.GetElapsedTime(started).Ticks}");

    public bool IsFresh(string nonce) => SerialOf(nonce) is not null;

    public bool TrySpend(string nonce)
    {
        lock (spent)
        {
            if (SerialOf(nonce) is not { } serial || serial <= forgottenThrough || !spent.Add(serial))
            {
                return false;
            }

            // Forgetting a nonce ends it and every older one, so it can never be used again.
            if (spent.Count > capacity)
            {
                spent.Remove(forgottenThrough = spent.Min);
            }

            return true;
        }
    }

    private long? SerialOf(string nonce) =>
        seal.Open(nonce) is [var serial, var ticks] && clock.GetElapsedTime(started) - new TimeSpan(long.Parse(ticks, CultureInfo.InvariantCulture)) < Lifetime
            ? long.Parse(serial, CultureInfo.InvariantCulture)
            : null;
}
