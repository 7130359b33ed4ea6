using System.Buffers;

namespace Tahoe.Storage.Remote;

/// <summary>An object's version and first bytes: all of a small share, and the headers of a large one.</summary>
internal sealed record ObjectHead(ObjectVersion Version, byte[] Start);

/// <summary>Remembers which version each recently opened key has, since clients read a share in many requests.</summary>
/// <remarks>
/// An entry is made before its request is sent, and a writer calls <see cref="Forget"/> after its own has ended. So no answer
/// from before a write outlives it. Entries also expire, in case someone changes the store by hand.
/// </remarks>
internal sealed class HeadCache(IObjectStore store, TimeProvider clock, CancellationToken closing)
{
    public const int HeadLength = 64 * 1024;
    private const int Capacity = 256;

    private static readonly TimeSpan Lifetime = TimeSpan.FromSeconds(10);

    private readonly OrderedDictionary<string, (long Asked, Task<ObjectHead?> Head)> entries = [];

    /// <returns>Null if there is no such key, which is never remembered.</returns>
    public Task<ObjectHead?> GetAsync(string key, CancellationToken cancellation)
    {
        lock (entries)
        {
            if (!entries.Remove(key, out var entry)
                || clock.GetElapsedTime(entry.Asked) > Lifetime
                || entry.Head is { IsCompleted: true } and not { IsCompletedSuccessfully: true, Result: not null })
            {
                entry = (clock.GetTimestamp(), Task.Run(() => FetchAsync(key), CancellationToken.None));
            }

            if (entries.Count == Capacity)
            {
                entries.RemoveAt(0);
            }

            entries.Add(key, entry);
            return entry.Head.WaitAsync(cancellation);
        }
    }

    public void Forget(string key)
    {
        lock (entries)
        {
            entries.Remove(key);
        }
    }

    private async Task<ObjectHead?> FetchAsync(string key)
    {
        using var buffer = MemoryPool<byte>.Shared.Rent(HeadLength);
        return await store.ReadAsync(key, 0, buffer.Memory[..HeadLength], closing) is { } version
            ? new(version, buffer.Memory[..(int)Math.Min(HeadLength, version.Length)].ToArray())
            : null;
    }
}
