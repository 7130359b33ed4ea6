using System.Buffers;
using System.Data;
using Dapper;
using Npgsql;
using NpgsqlTypes;
using Tahoe.Core.Shares;
using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Postgres;

/// <summary>A schema of a Postgres database, with each object in rows of 256 KiB.</summary>
/// <remarks>A transaction lasts for one call, and all its data is at hand before it begins.</remarks>
public sealed class PostgresStore(PostgresSchema schema) : IObjectStore
{
    private const int PageLength = 1000;

    // The caller's token bounds each call.
    private const int NoTimeout = 0;

    // Writers of one key take turns, so that each deletes what the one before published.
    private const string TakeTurn = "SELECT pg_advisory_xact_lock(hashtextextended(current_setting('search_path') || @key, 0));";

    private readonly NpgsqlDataSource source = schema.CreateSource(pooled: true);
    private volatile bool migrated;

    public string Name => schema.Name;

    // Postgres has no such limit. This one keeps a part of the largest share, and so a transaction, under 100 MiB.
    public int MaxParts => 50_000;

    public async Task<bool> CreateContainerAsync(CancellationToken cancellation)
    {
        var created = await schema.CreateAsync(source, cancellation);
        return await UseAsync(_ => Task.FromResult(created), cancellation);
    }

    public Task<ObjectPage> ListAsync(string prefix, string? after, string? page, CancellationToken cancellation) => UseAsync(async connection =>
    {
        var objects = (await connection.QueryAsync<(string Key, long Length)>(Sql(
            "SELECT key, length FROM objects WHERE length IS NOT NULL AND key >= @prefix AND key < @end AND key > @after ORDER BY key LIMIT @PageLength",
            new { prefix, end = EndOf(prefix), after = page ?? after ?? "", PageLength },
            cancellation))).AsList();
        return new ObjectPage(objects, objects.Count == PageLength ? objects[^1].Key : null);
    }, cancellation);

    public Task<ObjectVersion?> ReadAsync(string key, long offset, Memory<byte> buffer, CancellationToken cancellation) => UseAsync(async connection =>
    {
        // One statement sees one snapshot, and so one version.
        await using var command = new NpgsqlCommand(
            $"""
            SELECT id, length, GREATEST(start, $2), substring(data FROM GREATEST($2 - start, 0)::int + 1 FOR ($3 - GREATEST(start, $2))::int)
            FROM objects LEFT JOIN chunks ON object = id AND start > $2 - {ShareTables.ChunkLength} AND start < $3
            WHERE key = $1 AND length IS NOT NULL
            """,
            connection)
        {
            Parameters = { new() { Value = key }, new() { Value = offset }, new() { Value = offset + buffer.Length } },
            CommandTimeout = NoTimeout,
        };
        await using var rows = await command.ExecuteReaderAsync(CommandBehavior.SequentialAccess, cancellation);
        var (version, filled) = ((ObjectVersion?)null, 0L);
        while (await rows.ReadAsync(cancellation))
        {
            var tag = (await rows.GetFieldValueAsync<Guid>(0, cancellation)).ToString();
            version = new(await rows.GetFieldValueAsync<long>(1, cancellation), tag);
            var at = (int)(await rows.GetFieldValueAsync<long>(2, cancellation) - offset);
            if (!await rows.IsDBNullAsync(3, cancellation))
            {
                await using var data = await rows.GetStreamAsync(3, cancellation);
                filled += await data.ReadAtLeastAsync(buffer[at..], buffer.Length - at, throwOnEndOfStream: false, cancellation);
            }
        }

        return version is null || filled == Math.Clamp(version.Length - offset, 0, buffer.Length)
            ? version
            : throw new StorageServerException(StorageFailure.Broken, $"Chunks of {key} are missing from {Name}.");
    }, cancellation);

    public Task PutAsync(string key, Stream content, CancellationToken cancellation) => TransactAsync(async connection =>
    {
        var id = Guid.CreateVersion7();
        await connection.ExecuteAsync(Sql(
            $"{TakeTurn} DELETE FROM objects WHERE key = @key AND length IS NOT NULL; INSERT INTO objects VALUES (@id, @key, @Length)",
            new { id, key, content.Length },
            cancellation));
        await CopyChunksAsync(connection, id, 0, content, cancellation);
    }, cancellation);

    public Task DeleteAsync(string key, CancellationToken cancellation) =>
        ExecuteAsync($"{TakeTurn} DELETE FROM objects WHERE key = @key AND length IS NOT NULL", new { key }, cancellation);

    public async Task<PartedUpload> BeginUploadAsync(string key, CancellationToken cancellation)
    {
        var id = Guid.CreateVersion7();
        await ExecuteAsync("INSERT INTO objects (id, key) VALUES (@id, @key)", new { id, key }, cancellation);
        return new(key, id.ToString());
    }

    public async Task<string> PutPartAsync(PartedUpload upload, int number, long offset, Stream content, CancellationToken cancellation)
    {
        await TransactAsync(async connection =>
        {
            // An earlier attempt may have committed unheard.
            var id = Guid.Parse(upload.Id);
            await connection.ExecuteAsync(Sql(
                "DELETE FROM chunks WHERE object = @id AND start >= @offset AND start < @offset + @Length", new { id, offset, content.Length }, cancellation));
            await CopyChunksAsync(connection, id, offset, content, cancellation);
        }, cancellation);
        return "";
    }

    public Task CompleteAsync(PartedUpload upload, IReadOnlyList<string> receipts, long length, CancellationToken cancellation) => TransactAsync(async connection =>
    {
        var values = new { id = Guid.Parse(upload.Id), key = upload.Key, length };
        await connection.ExecuteAsync(Sql($"{TakeTurn} DELETE FROM objects WHERE key = @key AND length IS NOT NULL AND id <> @id", values, cancellation));

        // A fail-over to a standby that lagged can lose parts that were acknowledged.
        var published = await connection.ExecuteAsync(Sql(
            "UPDATE objects SET length = @length WHERE id = @id AND @length = (SELECT SUM(octet_length(data)) FROM chunks WHERE object = @id)", values, cancellation));
        if (published == 0)
        {
            throw new StoreException(StoreProblem.Refused, "parts of the upload are gone");
        }
    }, cancellation);

    public Task AbortAsync(PartedUpload upload, CancellationToken cancellation) =>
        ExecuteAsync("DELETE FROM objects WHERE id = @id AND length IS NULL", new { id = Guid.Parse(upload.Id) }, cancellation);

    public Task<IReadOnlyList<PartedUpload>> ListUploadsAsync(string prefix, CancellationToken cancellation) => UseAsync<IReadOnlyList<PartedUpload>>(
        async connection => (await connection.QueryAsync<PartedUpload>(Sql(
            "SELECT key, id::text FROM objects WHERE length IS NULL AND key >= @prefix AND key < @end LIMIT 10000",
            new { prefix, end = EndOf(prefix) },
            cancellation))).AsList(),
        cancellation);

    public ValueTask DisposeAsync() => source.DisposeAsync();

    // Keys are printable ASCII.
    private static string EndOf(string prefix) => prefix + '\x7f';

    private static CommandDefinition Sql(string text, object values, CancellationToken cancellation) =>
        new(text, values, commandTimeout: NoTimeout, cancellationToken: cancellation);

    private static async Task CopyChunksAsync(NpgsqlConnection connection, Guid id, long offset, Stream content, CancellationToken cancellation)
    {
        using var buffer = MemoryPool<byte>.Shared.Rent(ShareTables.ChunkLength);
        await using var copy = await connection.BeginBinaryImportAsync("COPY chunks (object, start, data) FROM STDIN (FORMAT BINARY)", cancellation);
        for (long done = 0; done < content.Length; done += ShareTables.ChunkLength)
        {
            var chunk = buffer.Memory[..(int)Math.Min(ShareTables.ChunkLength, content.Length - done)];
            await content.ReadExactlyAsync(chunk, cancellation);
            await copy.StartRowAsync(cancellation);
            await copy.WriteAsync(id, NpgsqlDbType.Uuid, cancellation);
            await copy.WriteAsync(offset + done, NpgsqlDbType.Bigint, cancellation);
            await copy.WriteAsync<ReadOnlyMemory<byte>>(chunk, NpgsqlDbType.Bytea, cancellation);
        }

        await copy.CompleteAsync(cancellation);
    }

    // The statements of one command form one transaction.
    private Task<int> ExecuteAsync(string text, object values, CancellationToken cancellation) =>
        UseAsync(connection => connection.ExecuteAsync(Sql(text, values, cancellation)), cancellation);

    private Task<bool> TransactAsync(Func<NpgsqlConnection, Task> work, CancellationToken cancellation) => UseAsync(async connection =>
    {
        await using var transaction = await connection.BeginTransactionAsync(cancellation);
        await work(connection);
        await transaction.CommitAsync(cancellation);
        return true;
    }, cancellation);

    private Task<T> UseAsync<T>(Func<NpgsqlConnection, Task<T>> work, CancellationToken cancellation) => PostgresSchema.TranslateAsync(async () =>
    {
        await using var connection = await source.OpenConnectionAsync(cancellation);
        if (!migrated)
        {
            await ShareTables.MigrateAsync(connection, cancellation);
            migrated = true;
        }

        return await work(connection);
    });
}
