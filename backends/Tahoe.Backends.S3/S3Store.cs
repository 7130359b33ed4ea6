using System.Net;
using Amazon.Runtime;
using Amazon.S3;
using Amazon.S3.Model;
using Tahoe.Storage.Remote;
using static Tahoe.Backends.S3.S3Errors;

namespace Tahoe.Backends.S3;

/// <summary>A bucket of Amazon S3, or of a store that speaks its protocol.</summary>
public sealed class S3Store : IObjectStore
{
    private readonly AmazonS3Client client;
    private readonly S3Options options;
    private readonly KeyPrefix folder;

    /// <exception cref="ArgumentException">No region is given, and the SDK finds none.</exception>
    public S3Store(S3Options options)
    {
        (this.options, folder) = (options, new(options.Prefix));
        try
        {
            client = options.CreateClient();
        }
        catch (AmazonClientException error)
        {
            throw new ArgumentException(error.Message, error);
        }
    }

    public string Name => $"S3 bucket '{Bucket}'{folder}";

    public int MaxParts => 10_000;

    private string Bucket => options.Bucket;

    public Task<bool> CreateContainerAsync(CancellationToken cancellation) => TranslateAsync(async () =>
    {
        try
        {
            // Asking first needs no right to create buckets.
            await client.ListObjectsV2Async(new() { BucketName = Bucket, Prefix = folder.Add(""), MaxKeys = 1 }, cancellation);
            return false;
        }
        catch (AmazonS3Exception error) when (error.ErrorCode == "NoSuchBucket")
        {
        }

        try
        {
            await client.PutBucketAsync(new PutBucketRequest { BucketName = Bucket, UseClientRegion = true }, cancellation);
            return true;
        }
        catch (AmazonS3Exception error) when (error.ErrorCode == "BucketAlreadyOwnedByYou")
        {
            return false;
        }
    });

    public Task<ObjectPage> ListAsync(string prefix, string? after, string? page, CancellationToken cancellation) => TranslateAsync(async () =>
    {
        var reply = await client.ListObjectsV2Async(
            new() { BucketName = Bucket, Prefix = folder.Add(prefix), StartAfter = after is null || page is not null ? null : folder.Add(after), ContinuationToken = page },
            cancellation);

        // Any web page parses as an empty listing.
        return reply.IsTruncated is not { } truncated || (truncated && reply.NextContinuationToken is null)
            ? throw new StoreException(StoreProblem.Endpoint, "an answer that is not an S3 listing")
            : new ObjectPage([.. (reply.S3Objects ?? []).Select(item => (folder.Remove(item.Key), item.Size ?? 0))], truncated ? reply.NextContinuationToken : null);
    });

    public Task<ObjectVersion?> ReadAsync(string key, long offset, Memory<byte> buffer, CancellationToken cancellation) => TranslateAsync(async () =>
    {
        try
        {
            using var reply = await client.GetObjectAsync(
                new GetObjectRequest { BucketName = Bucket, Key = folder.Add(key), ByteRange = new(offset, offset + buffer.Length - 1) }, cancellation);
            var length = RangeReply.ObjectLength(reply.ContentRange, reply.ContentLength, offset);
            await reply.ResponseStream.ReadExactlyAsync(buffer[..(int)Math.Min(buffer.Length, length - offset)], cancellation);
            return new(length, reply.ETag ?? throw new StoreException(StoreProblem.Endpoint, "an answer that is not S3's"));
        }
        catch (AmazonS3Exception error) when (error.ErrorCode == "NoSuchKey")
        {
            return null;
        }
        catch (AmazonS3Exception error) when (error.StatusCode == HttpStatusCode.RequestedRangeNotSatisfiable)
        {
            return ObjectVersion.BeforeRange;
        }
    });

    public Task PutAsync(string key, Stream content, CancellationToken cancellation) => TranslateAsync(() =>
    {
        var request = new PutObjectRequest { BucketName = Bucket, Key = folder.Add(key), InputStream = content, AutoCloseStream = false, UseChunkEncoding = false };
        if (ClassOf(key) is { } storageClass)
        {
            request.StorageClass = storageClass;
        }

        return client.PutObjectAsync(request, cancellation);
    });

    public Task DeleteAsync(string key, CancellationToken cancellation) => TranslateAsync(() => client.DeleteObjectAsync(Bucket, folder.Add(key), cancellation));

    public Task<PartedUpload> BeginUploadAsync(string key, CancellationToken cancellation) => TranslateAsync(async () =>
    {
        var request = new InitiateMultipartUploadRequest { BucketName = Bucket, Key = folder.Add(key), StorageClass = ClassOf(key) };
        return new PartedUpload(key, (await client.InitiateMultipartUploadAsync(request, cancellation)).UploadId);
    });

    public Task<string> PutPartAsync(PartedUpload upload, int number, long offset, Stream content, CancellationToken cancellation) => TranslateAsync(async () =>
    {
        var request = new UploadPartRequest
        {
            BucketName = Bucket,
            Key = folder.Add(upload.Key),
            UploadId = upload.Id,
            PartNumber = number + 1,
            InputStream = content,
            PartSize = content.Length,
            UseChunkEncoding = false,
        };
        return (await client.UploadPartAsync(request, cancellation)).ETag;
    });

    public Task CompleteAsync(PartedUpload upload, IReadOnlyList<string> receipts, long length, CancellationToken cancellation) => TranslateAsync(() =>
        client.CompleteMultipartUploadAsync(
            new() { BucketName = Bucket, Key = folder.Add(upload.Key), UploadId = upload.Id, PartETags = [.. receipts.Select((tag, number) => new PartETag(number + 1, tag))] },
            cancellation));

    public Task AbortAsync(PartedUpload upload, CancellationToken cancellation) => TranslateAsync(async () =>
    {
        try
        {
            return await client.AbortMultipartUploadAsync(Bucket, folder.Add(upload.Key), upload.Id, cancellation);
        }
        catch (AmazonS3Exception error) when (error.ErrorCode is "NoSuchUpload" or "NoSuchKey")
        {
            return null;
        }
    });

    public Task<IReadOnlyList<PartedUpload>> ListUploadsAsync(string prefix, CancellationToken cancellation) => TranslateAsync<IReadOnlyList<PartedUpload>>(async () =>
    {
        var reply = await client.ListMultipartUploadsAsync(new ListMultipartUploadsRequest { BucketName = Bucket, Prefix = folder.Add(prefix) }, cancellation);
        return [.. (reply.MultipartUploads ?? []).Select(upload => new PartedUpload(folder.Remove(upload.Key), upload.UploadId))];
    });

    public ValueTask DisposeAsync()
    {
        client.Dispose();
        return ValueTask.CompletedTask;
    }

    private S3StorageClass? ClassOf(string key) =>
        options.StorageClass is { } name && !ObjectKeys.IsBookkeeping(key) ? S3StorageClass.FindValue(name) : null;
}
