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
            var source = new Source(schema, owner, clock);
            var database = await LeaseDatabase.OpenAsync(source);
            source.HasOpened = true;
            return database;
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

    private sealed class Source(PostgresSchema schema, string? owner, TimeProvider clock) : ILeaseSource
    {
        private static readonly TimeSpan Respite = TimeSpan.FromSeconds(3);

        private readonly NpgsqlDataSource connections = schema.CreateSource(pooled: false);
        private (StorageServerException Error, long At)? outage;
        private bool damaged;

        public SqlDialect Dialect { get; } = new("BYTEA", "TEXT COLLATE \"C\"", "", "BEGIN", error =>
            PostgresSchema.Translate(error).Problem == StoreProblem.Full ? StorageFailure.NoSpace : StorageFailure.Unavailable);

        public bool ReadOnly => owner is null;

        /// <summary>Until the database has opened, tables with its tables' names may be somebody else's.</summary>
        public bool HasOpened { get; set; }

        public async Task<DbConnection> ConnectAsync()
        {
            // Callers queue for the one connection, so only the first of an outage may wait it out, and few may try at all.
            if (outage is var (last, at) && clock.GetElapsedTime(at) < Respite)
            {
                throw new StorageServerException(last.Failure, last.Message);
            }

            try
            {
                var patience = outage is null ? Retries.Patience : TimeSpan.Zero;
                var connection = await Retries.RunAsync(schema.Name, () => PostgresSchema.TranslateAsync(AttemptAsync), patience, clock, CancellationToken.None);
                outage = null;
                return connection;
            }
            catch (StorageServerException error)
            {
                outage = (error, clock.GetTimestamp());
                throw;
            }
        }

        public bool ShowsDamage(Exception error) => HasOpened && !ReadOnly && error is PostgresException { SqlState: PostgresErrorCodes.UndefinedTable };

        public void SetAside() => damaged = true;

        private async Task<DbConnection> AttemptAsync()
        {
            // The whole schema may have been dropped since the last connection.
            if (HasOpened && owner is not null)
            {
                await ClaimAsync(schema, owner, CancellationToken.None);
            }

            if (damaged)
            {
                await DropRemainsAsync();
                damaged = false;
            }

            return await connections.OpenConnectionAsync();
        }

        private async Task DropRemainsAsync()
        {
            string[] tables = ["schema_versions", .. LeaseSchema.Tables];
            await using var connection = await connections.OpenConnectionAsync();

            // A role that loses its right to the schema for a while also finds no tables.
            if (await connection.ExecuteScalarAsync<bool>("SELECT bool_or(to_regclass(name) IS NULL) FROM unnest(@tables) AS name", new { tables }))
            {
                await connection.ExecuteAsync($"DROP TABLE IF EXISTS {string.Join(", ", tables)}");
            }
        }
    }
}
