using System.Text;
using Azure;
using Azure.Identity;
using Azure.Storage.Blobs;
using Azure.Storage.Blobs.Models;
using Azure.Storage.Blobs.Specialized;
using Tahoe.Storage.Remote;
using static Tahoe.Backends.Azure.AzureErrors;

namespace Tahoe.Backends.Azure;

/// <summary>A container of Azure Blob Storage.</summary>
/// <remarks>An upload is only a name for its staged blocks. Azure discards those at the blob's next commit, or after a week.</remarks>
public sealed class AzureStore : IObjectStore
{
    private const int PageLength = 1000;

    private readonly BlobContainerClient container;
    private readonly KeyPrefix folder;

    private AzureStore(BlobContainerClient container, string? prefix) => (this.container, folder) = (container, new(prefix));

    public string Name => $"Azure container '{container.Name}'{folder}";

    public int MaxParts => 50_000;

    /// <exception cref="FormatException">The connection string is malformed.</exception>
    public static AzureStore WithConnectionString(string connectionString, string container, string? prefix) =>
        new(new BlobContainerClient(connectionString, container, SingleAttempts()), prefix);

    /// <summary>Takes its credentials from the environment, a workload identity or a managed identity.</summary>
    /// <param name="account">Such as https://ACCOUNT.blob.core.windows.net.</param>
    public static AzureStore WithIdentity(Uri account, string container, string? prefix) =>
        new(new BlobServiceClient(account, new DefaultAzureCredential(), SingleAttempts()).GetBlobContainerClient(container), prefix);

    public Task<bool> CreateContainerAsync(CancellationToken cancellation) =>
        TranslateAsync(async () => await container.CreateIfNotExistsAsync(cancellationToken: cancellation) is { HasValue: true });

    public Task<ObjectPage> ListAsync(string prefix, string? after, string? page, CancellationToken cancellation) => TranslateAsync(async () =>
    {
        var listing = container.GetBlobsAsync(new GetBlobsOptions { Prefix = folder.Add(prefix), StartFrom = after is null ? null : folder.Add(after) }, cancellation);
        var reply = await listing.AsPages(page, PageLength).FirstAsync(cancellation);

        // StartFrom includes its own key, and emulators ignore it.
        var objects = reply.Values.Select(blob => (Key: folder.Remove(blob.Name), blob.Properties.ContentLength ?? 0));
        return new ObjectPage([.. objects.Where(blob => string.CompareOrdinal(blob.Key, after) > 0)], reply.ContinuationToken is [_, ..] next ? next : null);
    });

    public Task<ObjectVersion?> ReadAsync(string key, long offset, Memory<byte> buffer, CancellationToken cancellation) => TranslateAsync(async () =>
    {
        try
        {
            using var reply = (await Blob(key).DownloadStreamingAsync(new BlobDownloadOptions { Range = new(offset, buffer.Length) }, cancellation)).Value;
            if (reply.Details.ContentLength == 0)
            {
                return ObjectVersion.BeforeRange;
            }

            var length = RangeReply.ObjectLength(reply.Details.ContentRange, reply.Details.ContentLength, offset);
            await reply.Content.ReadExactlyAsync(buffer[..(int)Math.Min(buffer.Length, length - offset)], cancellation);
            return new(length, reply.Details.ETag.ToString());
        }
        catch (RequestFailedException error) when (error.ErrorCode == "BlobNotFound")
        {
            return null;
        }
        catch (RequestFailedException error) when (error.Status == 416)
        {
            return ObjectVersion.BeforeRange;
        }
    });

    public Task PutAsync(string key, Stream content, CancellationToken cancellation) =>
        TranslateAsync(() => Blob(key).UploadAsync(content, new BlobUploadOptions(), cancellation));

    public Task DeleteAsync(string key, CancellationToken cancellation) => TranslateAsync(async () =>
    {
        try
        {
            // DeleteIfExists would also pass over a missing container.
            return await Blob(key).DeleteAsync(cancellationToken: cancellation);
        }
        catch (RequestFailedException error) when (error.ErrorCode == "BlobNotFound")
        {
            return null;
        }
    });

    public Task<PartedUpload> BeginUploadAsync(string key, CancellationToken cancellation) => Task.FromResult(new PartedUpload(key, $"{Guid.NewGuid():N}"));

    public Task<string> PutPartAsync(PartedUpload upload, int number, long offset, Stream content, CancellationToken cancellation) => TranslateAsync(async () =>
    {
        // A blob's block ids must all have one length, of at most 64 bytes.
        var id = Convert.ToBase64String(Encoding.ASCII.GetBytes($"{upload.Id}{number:D7}"));
        await Blob(upload.Key).StageBlockAsync(id, content, new BlockBlobStageBlockOptions(), cancellation);
        return id;
    });

    public Task CompleteAsync(PartedUpload upload, IReadOnlyList<string> receipts, long length, CancellationToken cancellation) =>
        TranslateAsync(() => Blob(upload.Key).CommitBlockListAsync(receipts, new CommitBlockListOptions(), cancellation));

    public Task AbortAsync(PartedUpload upload, CancellationToken cancellation) => Task.CompletedTask;

    public Task<IReadOnlyList<PartedUpload>> ListUploadsAsync(string prefix, CancellationToken cancellation) => Task.FromResult<IReadOnlyList<PartedUpload>>([]);

    public ValueTask DisposeAsync() => ValueTask.CompletedTask;

    private static BlobClientOptions SingleAttempts() => new() { Retry = { MaxRetries = 0, NetworkTimeout = Timeout.InfiniteTimeSpan } };

    private BlockBlobClient Blob(string key) => container.GetBlockBlobClient(folder.Add(key));
}
