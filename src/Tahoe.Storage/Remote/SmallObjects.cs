using System.Buffers;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Remote;

/// <summary>Objects that one request reads whole.</summary>
internal static class SmallObjects
{
    private const int MaxLength = 64 * 1024;

    public static async Task<byte[]?> ReadSmallAsync(this IObjectStore store, string key, CancellationToken cancellation)
    {
        using var buffer = MemoryPool<byte>.Shared.Rent(MaxLength);
        return await store.ReadAsync(key, 0, buffer.Memory, cancellation) switch
        {
            null => null,
            { Length: <= MaxLength and var length } => buffer.Memory[..(int)length].ToArray(),
            _ => throw new StorageServerException(StorageFailure.Broken, $"'{key}' in {store.Name} is too long to be this program's."),
        };
    }

    public static Task PutSmallAsync(this IObjectStore store, string key, byte[] content, CancellationToken cancellation) =>
        store.PutAsync(key, new MemoryStream(content, writable: false), cancellation);
}
