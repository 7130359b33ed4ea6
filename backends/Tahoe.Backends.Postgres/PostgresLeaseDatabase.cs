using System.Data.Common;
using Tahoe.Core.Shares;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Postgres;

public static class PostgresLeaseDatabase
{
    private static readonly SqlDialect Dialect = new("BYTEA", "TEXT COLLATE \"C\"", "", "BEGIN", FailureOf);

    /// <summary>Opens the lease database in a schema, creating both if need be.</summary>
    /// <param name="owner">The server's tub id. A schema serves the first server that uses it, and refuses any other.</param>
    /// <exception cref="FormatException">The connection string or the schema's name is malformed.</exception>
    public static async Task<LeaseDatabase> OpenAsync(string connectionString, string schemaName, string owner, TimeProvider clock, CancellationToken cancellation)
    {
        // Without a pool, the source holds nothing that needs closing.
        var schema = new PostgresSchema(connectionString, schemaName, pooled: false);
        Task<DbConnection> ConnectAsync(CancellationToken token) => Retries.RunAsync(
            schema.Name, () => PostgresSchema.TranslateAsync<DbConnection>(async () => await schema.Source.OpenConnectionAsync(token)), Retries.Patience, clock, token);

        await Retries.RunAsync(schema.Name, () => schema.CreateAsync(cancellation), Retries.Patience, clock, cancellation);
        LeaseDatabase? database = null;
        try
        {
            database = await LeaseDatabase.OpenAsync(await ConnectAsync(cancellation), Dialect, () => ConnectAsync(CancellationToken.None));
            await database.Commits.RunAsync(sql => ClaimAsync(sql, owner, schema.Name));
            return database;
        }
        catch (StorageServerException error)
        {
            await (database?.DisposeAsync() ?? ValueTask.CompletedTask);
            if (error.InnerException is DbException cause)
            {
                throw new StorageServerException(error.Failure, PostgresSchema.Translate(cause).Explain(schema.Name));
            }

            throw;
        }
    }

    private static async Task ClaimAsync(SqlSession sql, string owner, string schema)
    {
        await sql.ExecuteScriptAsync("CREATE TABLE IF NOT EXISTS lease_owner (only_row boolean PRIMARY KEY CHECK (only_row), tub_id text NOT NULL)");
        await sql.ExecuteAsync("INSERT INTO lease_owner VALUES (true, @p0) ON CONFLICT DO NOTHING", owner);
        if ((await sql.QueryAsync("SELECT tub_id FROM lease_owner", row => row.GetString(0)))[0] is var found && found != owner)
        {
            throw new StorageServerException(StorageFailure.Broken, $"{schema} holds the leases of another server, {found}. Give each server a schema of its own.");
        }
    }

    private static StorageFailure FailureOf(DbException error) =>
        PostgresSchema.Translate(error).Problem == StoreProblem.Full ? StorageFailure.NoSpace : StorageFailure.Unavailable;
}
