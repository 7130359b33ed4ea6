using Amazon.S3;
using Amazon.S3.Model;
using Azure.Storage.Blobs;
using Azure.Storage.Blobs.Models;
using Npgsql;
using NpgsqlTypes;
using Tahoe.Backends.Tests.Servers;

namespace Tahoe.Benchmarks.Backends;

/// <summary>The plainest fast way to move one large object with each SDK: from memory, four parts at once, and back in one stream.</summary>
internal sealed record BareSdk(Func<byte[], Task> Write, Func<byte[], Task> Read)
{
    private const int PartLength = 8 << 20;
    private const int RowLength = 256 << 10;
    private const int PartsAtOnce = 4;

    public static BareSdk For(TestStore store) => store.Kind switch
    {
        "s3" => ForS3(store),
        "azure" => ForAzure(new(store.Address, store.Container, $"{store.Folder}/bare")),
        _ => ForPostgres(NpgsqlDataSource.Create(store.Address), $"\"{store.Folder}\".bare"),
    };

    private static BareSdk ForS3(TestStore store)
    {
        var (bucket, key, (id, secret)) = (store.Container, $"{store.Folder}/bare", store.S3.AccessKey!.Value);
        var client = new AmazonS3Client(id, secret, new AmazonS3Config
        {
            ServiceURL = $"{store.S3.Url}",
            ForcePathStyle = true,
            RequestChecksumCalculation = Amazon.Runtime.RequestChecksumCalculation.WHEN_REQUIRED,
        });
        return new(
            async data =>
            {
                var upload = (await client.InitiateMultipartUploadAsync(bucket, key)).UploadId;
                var tags = new PartETag[data.Length / PartLength];
                await Parallel.ForAsync(0, tags.Length, new ParallelOptions { MaxDegreeOfParallelism = PartsAtOnce }, async (part, token) =>
                {
                    var content = new MemoryStream(data, part * PartLength, PartLength);
                    var sent = await client.UploadPartAsync(
                        new() { BucketName = bucket, Key = key, UploadId = upload, PartNumber = part + 1, InputStream = content, UseChunkEncoding = false }, token);
                    tags[part] = new(part + 1, sent.ETag);
                });
                await client.CompleteMultipartUploadAsync(new() { BucketName = bucket, Key = key, UploadId = upload, PartETags = [.. tags] });
            },
            async buffer =>
            {
                using var reply = await client.GetObjectAsync(bucket, key);
                await reply.ResponseStream.ReadExactlyAsync(buffer);
            });
    }

    private static BareSdk ForAzure(BlobClient blob) => new(
        data => blob.UploadAsync(
            new MemoryStream(data),
            new BlobUploadOptions { TransferOptions = new() { InitialTransferSize = PartLength, MaximumTransferSize = PartLength, MaximumConcurrency = PartsAtOnce } }),
        async buffer =>
        {
            using var reply = (await blob.DownloadStreamingAsync()).Value;
            await reply.Content.ReadExactlyAsync(buffer);
        });

    private static BareSdk ForPostgres(NpgsqlDataSource source, string table) => new(
        async data =>
        {
            await source.CreateCommand($"DROP TABLE IF EXISTS {table}; CREATE TABLE {table} (start int PRIMARY KEY, data bytea); ALTER TABLE {table} ALTER data SET STORAGE EXTERNAL")
                .ExecuteNonQueryAsync();
            await Parallel.ForAsync(0, data.Length / PartLength, new ParallelOptions { MaxDegreeOfParallelism = PartsAtOnce }, async (part, token) =>
            {
                await using var connection = await source.OpenConnectionAsync(token);
                await using var copy = await connection.BeginBinaryImportAsync($"COPY {table} FROM STDIN (FORMAT BINARY)", token);
                for (var start = part * PartLength; start < (part + 1) * PartLength; start += RowLength)
                {
                    await copy.StartRowAsync(token);
                    await copy.WriteAsync(start, NpgsqlDbType.Integer, token);
                    await copy.WriteAsync(data.AsMemory(start, RowLength), NpgsqlDbType.Bytea, token);
                }

                await copy.CompleteAsync(token);
            });
        },
        async buffer =>
        {
            await using var rows = await source.CreateCommand($"SELECT start, data FROM {table}").ExecuteReaderAsync(System.Data.CommandBehavior.SequentialAccess);
            while (await rows.ReadAsync())
            {
                var start = rows.GetInt32(0);
                await using var data = rows.GetStream(1);
                await data.ReadExactlyAsync(buffer.AsMemory(start, RowLength));
            }
        });
}
