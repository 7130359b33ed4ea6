namespace Tahoe.Storage.Remote;

/// <summary>A bucket, container or schema across a network. Each call is one attempt, and keys are relative to the server's prefix.</summary>
/// <remarks>
/// Reads and listings show every write that has returned. A failure is a <see cref="StoreException"/>,
/// and any call may be repeated after one. <see cref="RemoteBackend"/> makes a backend of it.
/// </remarks>
public interface IObjectStore : IAsyncDisposable
{
    /// <summary>Completes "... cannot be reached". It holds no secret.</summary>
    string Name { get; }

    /// <summary>The most parts that one object may have.</summary>
    int MaxParts { get; }

    /// <returns>False if the bucket, container or schema was already there.</returns>
    Task<bool> CreateContainerAsync(CancellationToken cancellation);

    /// <summary>One page of the keys that start with <paramref name="prefix"/>, in ordinal order.</summary>
    /// <param name="after">Only greater keys are listed.</param>
    /// <param name="page">Null, or the <see cref="ObjectPage.Next"/> of the same listing.</param>
    Task<ObjectPage> ListAsync(string prefix, string? after, string? page, CancellationToken cancellation);

    /// <summary>Fills <paramref name="buffer"/>, which is not empty, as far as the object reaches.</summary>
    /// <returns>The version that was read, or null if the store says that there is no such key.</returns>
    Task<ObjectVersion?> ReadAsync(string key, long offset, Memory<byte> buffer, CancellationToken cancellation);

    /// <summary>Replaces an object, atomically and durably.</summary>
    /// <param name="content">Seekable, and at its start.</param>
    Task PutAsync(string key, Stream content, CancellationToken cancellation);

    Task DeleteAsync(string key, CancellationToken cancellation);

    Task<PartedUpload> BeginUploadAsync(string key, CancellationToken cancellation);

    /// <param name="number">From 0. Every part but the last has the same length, a whole number of MiB.</param>
    /// <returns>The part's receipt.</returns>
    Task<string> PutPartAsync(PartedUpload upload, int number, long offset, Stream content, CancellationToken cancellation);

    /// <summary>Replaces the object with the parts, atomically and durably.</summary>
    Task CompleteAsync(PartedUpload upload, IReadOnlyList<string> receipts, long length, CancellationToken cancellation);

    /// <summary>Discards the parts. It does nothing to an upload that is complete or gone.</summary>
    Task AbortAsync(PartedUpload upload, CancellationToken cancellation);

    /// <summary>Unfinished uploads whose parts take space until they are aborted. There may be more than one call returns.</summary>
    Task<IReadOnlyList<PartedUpload>> ListUploadsAsync(string prefix, CancellationToken cancellation);
}

/// <param name="Tag">Differs whenever the content does.</param>
public sealed record ObjectVersion(long Length, string Tag)
{
    /// <summary>All that an HTTP store tells of an object that ends before the range begins.</summary>
    public static ObjectVersion BeforeRange { get; } = new(0, "");
}

/// <param name="Next">Null on the last page. An earlier page may be empty.</param>
public sealed record ObjectPage(IReadOnlyList<(string Key, long Length)> Objects, string? Next);

public sealed record PartedUpload(string Key, string Id);
