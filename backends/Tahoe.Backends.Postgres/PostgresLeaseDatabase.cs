using System.Data.Common;
using Dapper;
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
    /// <exception cref="FormatException">The connection string or the schema's name is malformed.</exception>
    public static async Task<LeaseDatabase> OpenAsync(string connectionString, string schemaName, string? owner, TimeProvider clock, CancellationToken cancellation)
    {
        // Without a pool, the source holds nothing that needs closing.
        var schema = new PostgresSchema(connectionString, schemaName, pooled: false);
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

    private static async Task<bool> ClaimAsync(PostgresSchema schema, string owner, CancellationToken cancellation)
    {
        await schema.CreateAsync(cancellation);
        await using var connection = await schema.Source.OpenConnectionAsync(cancellation);
        await connection.ExecuteAsync("CREATE TABLE IF NOT EXISTS lease_owner (only_row boolean PRIMARY KEY CHECK (only_row), tub_id text NOT NULL)");
        var found = await connection.ExecuteScalarAsync<string>(
            "INSERT INTO lease_owner VALUES (true, @owner) ON CONFLICT DO NOTHING; SELECT tub_id FROM lease_owner", new { owner });
        return found == owner
            ? true
            : throw new StorageServerException(StorageFailure.Broken, $"{schema.Name} holds the leases of another server, {found}. Give each server a postgres.schema of its own.");
    }

    private sealed record Source(PostgresSchema Schema, bool ReadOnly, TimeProvider Clock) : ILeaseSource
    {
        private volatile bool down;

        public SqlDialect Dialect { get; } = new("BYTEA", "TEXT COLLATE \"C\"", "", "BEGIN", error =>
            PostgresSchema.Translate(error).Problem == StoreProblem.Full ? StorageFailure.NoSpace : StorageFailure.Unavailable);

        public async Task<DbConnection> ConnectAsync()
        {
            // Callers queue for the one connection, so only the first of an outage may wait it out.
            var patience = down ? TimeSpan.Zero : Retries.Patience;
            down = true;
            var connection = await Retries.RunAsync(
                Schema.Name, () => PostgresSchema.TranslateAsync(() => Schema.Source.OpenConnectionAsync().AsTask()), patience, Clock, CancellationToken.None);
            down = false;
            return connection;
        }
    }
}
