using Dapper;
using Npgsql;
using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Postgres;

/// <summary>The tables that hold shares, and their versions.</summary>
internal static class ShareTables
{
    /// <summary>Every chunk but an object's last has this length. This is a stored format.</summary>
    public const int ChunkLength = 256 * 1024;

    // A released step never changes: add another.
    private static readonly string[] Migrations =
    [
        """
        -- A row without a length is an upload in progress.
        CREATE TABLE objects (id uuid PRIMARY KEY, key text COLLATE "C" NOT NULL, length bigint);
        CREATE UNIQUE INDEX objects_published ON objects (key) WHERE length IS NOT NULL;
        CREATE INDEX objects_unfinished ON objects (key) WHERE length IS NULL;

        CREATE TABLE chunks (
            object uuid NOT NULL REFERENCES objects ON DELETE CASCADE,
            start bigint NOT NULL,
            data bytea NOT NULL,
            PRIMARY KEY (object, start)
        );
        -- Ciphertext does not compress, and a slice of an uncompressed value is read without the rest.
        ALTER TABLE chunks ALTER data SET STORAGE EXTERNAL;
        """,
    ];

    public static async Task MigrateAsync(NpgsqlConnection connection, CancellationToken cancellation)
    {
        CommandDefinition Sql(string text) => new(text, cancellationToken: cancellation);

        await using var transaction = await connection.BeginTransactionAsync(cancellation);
        await connection.ExecuteAsync(Sql("SELECT pg_advisory_xact_lock(hashtextextended(current_setting('search_path'), 0))"));

        // Once the tables exist, the right to create them is not needed.
        if (await connection.ExecuteScalarAsync<bool>(Sql("SELECT to_regclass('store_versions') IS NULL")))
        {
            await connection.ExecuteAsync(Sql("CREATE TABLE store_versions (version integer PRIMARY KEY)"));
        }

        var found = await connection.ExecuteScalarAsync<int>(Sql("SELECT COALESCE(MAX(version), 0) FROM store_versions"));
        if (found > Migrations.Length)
        {
            throw new StoreException(StoreProblem.Refused, $"its tables have version {found}, and this program knows only {Migrations.Length}; run a newer one");
        }

        for (var version = found; version < Migrations.Length; version++)
        {
            await connection.ExecuteAsync(Sql($"{Migrations[version]} INSERT INTO store_versions VALUES ({version + 1})"));
        }

        await transaction.CommitAsync(cancellation);
    }
}
