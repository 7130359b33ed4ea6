using System.Data.Common;
using Dapper;
using Npgsql;
using Tahoe.Core.Shares;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Postgres;

public static class PostgresLeaseDatabase
{
    /// <summary>Opens the lease database in a schema, creating both if need be.</summary>
    /// <param name="owner">
    /// The server's tub id. A schema serves the first server that uses it, and refuses any other.
    /// Null opens it for reports alone, whether or not its server runs.
    /// </param>
    public static async Task<LeaseDatabase> OpenAsync(PostgresSchema schema, string? owner, TimeProvider clock, CancellationToken cancellation)
    {
        if (owner is not null)
        {
            await Retries.RunAsync(schema.Name, () => PostgresSchema.TranslateAsync(() => ClaimAsync(schema, owner, cancellation)), Retries.Patience, clock, cancellation);
        }

        try
        {
            return await LeaseDatabase.OpenAsync(new Source(schema, ReadOnly: owner is null, clock));
        }
        catch (StorageServerException error) when (error.InnerException is DbException cause)
        {
            throw new StorageServerException(error.Failure, $"The lease database cannot be opened. {PostgresSchema.Translate(cause).Explain(schema.Name)}");
        }
    }

    /// <returns>False if it was already there.</returns>
    public static Task<bool> CreateSchemaAsync(PostgresSchema schema, TimeProvider clock, CancellationToken cancellation) =>
        Retries.RunAsync(schema.Name, () => schema.CreateAsync(schema.CreateSource(pooled: false), cancellation), TimeSpan.Zero, clock, cancellation);

    /// <summary>Tries whether a server could make its tables, and changes nothing.</summary>
    /// <exception cref="StorageServerException">Its message names what is wrong.</exception>
    public static Task CheckAsync(PostgresSchema schema, TimeProvider clock, CancellationToken cancellation) => Retries.RunAsync(
        schema.Name,
        () => PostgresSchema.TranslateAsync(async () =>
        {
            await using var connection = await schema.CreateSource(pooled: false).OpenConnectionAsync(cancellation);
            return await connection.ExecuteAsync("BEGIN; CREATE TABLE lease_probe (); ROLLBACK");
        }),
        TimeSpan.Zero,
        clock,
        cancellation);

    private static async Task<bool> ClaimAsync(PostgresSchema schema, string owner, CancellationToken cancellation)
    {
        await using var source = schema.CreateSource(pooled: false);
        await schema.CreateAsync(source, cancellation);
        await using var connection = await source.OpenConnectionAsync(cancellation);
        await connection.ExecuteAsync("CREATE TABLE IF NOT EXISTS lease_owner (only_row boolean PRIMARY KEY CHECK (only_row), tub_id text NOT NULL)");
        var found = await connection.ExecuteScalarAsync<string>(
            "INSERT INTO lease_owner VALUES (true, @owner) ON CONFLICT DO NOTHING; SELECT tub_id FROM lease_owner", new { owner });
        return found == owner
            ? true
            : throw new StorageServerException(StorageFailure.Broken, $"{schema.Name} holds the leases of another server, {found}. Give each server a postgres.schema of its own.");
    }

    private sealed record Source(PostgresSchema Schema, bool ReadOnly, TimeProvider Clock) : ILeaseSource
    {
        private readonly NpgsqlDataSource connections = Schema.CreateSource(pooled: false);
        private volatile bool down;

        public SqlDialect Dialect { get; } = new("BYTEA", "TEXT COLLATE \"C\"", "", "BEGIN", error =>
            PostgresSchema.Translate(error).Problem == StoreProblem.Full ? StorageFailure.NoSpace : StorageFailure.Unavailable);

        public async Task<DbConnection> ConnectAsync()
        {
            // Callers queue for the one connection, so only the first of an outage may wait it out.
            var patience = down ? TimeSpan.Zero : Retries.Patience;
            down = true;
            var connection = await Retries.RunAsync(
                Schema.Name, () => PostgresSchema.TranslateAsync(() => connections.OpenConnectionAsync().AsTask()), patience, Clock, CancellationToken.None);
            down = false;
            return connection;
        }
    }
}
