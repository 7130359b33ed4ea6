using Tahoe.Core.Mutable;

namespace Tahoe.Client.Mutable.Keys;

/// <summary>Keeps a few keys ready, from the first time that one is wanted.</summary>
internal sealed class SigningKeyPool(ISigningKeySource source)
{
    public const int Spares = 4;

    private readonly List<Task<SigningKey>> ordered = [];

    public Task<SigningKey> TakeAsync(CancellationToken cancellation)
    {
        lock (ordered)
        {
            // An outage of the source some time ago must not fail this caller.
            ordered.RemoveAll(key => key.IsFaulted || key.IsCanceled);
            while (ordered.Count <= Spares)
            {
                ordered.Add(source.NextAsync(CancellationToken.None));
            }

            var position = Math.Max(0, ordered.FindIndex(key => key.IsCompletedSuccessfully));
            var taken = ordered[position];
            ordered.RemoveAt(position);
            return taken.WaitAsync(cancellation);
        }
    }
}
