using Tahoe.Core.Shares;

namespace Tahoe.Storage.Leases;

/// <summary>The little in which SQLite's SQL and Postgres's differ.</summary>
/// <param name="OrdinalText">A text type that sorts as backends list.</param>
/// <param name="Clustered">What follows a table that is best stored in the order of its key.</param>
/// <param name="FailureOf">What a database error means to a client.</param>
internal sealed record SqlDialect(
    string Bytes, string OrdinalText, string Clustered, string BeginWrite, Func<System.Data.Common.DbException, StorageFailure> FailureOf);

internal static class LeaseSchema
{
    public static async Task MigrateAsync(SqlSession sql, SqlDialect dialect)
    {
        var migrations = Migrations(dialect);
        await sql.ExecuteScriptAsync("CREATE TABLE IF NOT EXISTS schema_versions (version INTEGER PRIMARY KEY)");
        var version = (await sql.QueryAsync("SELECT COALESCE(MAX(version), 0) FROM schema_versions", row => row.GetInt32(0)))[0];
        if (version > migrations.Length)
        {
            throw new StorageServerException(
                StorageFailure.Broken,
                $"The lease database has schema version {version}, and this program knows only {migrations.Length}. Run a newer one.");
        }

        for (; version < migrations.Length; version++)
        {
            await sql.ExecuteScriptAsync(migrations[version]);
            await sql.ExecuteAsync("INSERT INTO schema_versions VALUES (@p0)", version + 1);
        }
    }

    // A released step never changes: add another.
    private static string[] Migrations(SqlDialect dialect) =>
    [
        $"""
        -- kind: 0 immutable, 1 mutable. state: 0 coming, 1 stable, 2 going. Times are Unix seconds.
        CREATE TABLE shares (
            storage_index {dialect.OrdinalText} NOT NULL,
            number INTEGER NOT NULL,
            kind INTEGER NOT NULL,
            state INTEGER NOT NULL,
            size BIGINT NOT NULL,
            PRIMARY KEY (storage_index, number)
        ) {dialect.Clustered};
        CREATE INDEX shares_unsettled ON shares (state) WHERE state <> 1;

        CREATE TABLE totals (kind INTEGER PRIMARY KEY, shares BIGINT NOT NULL, bytes BIGINT NOT NULL);
        INSERT INTO totals VALUES (0, 0, 0), (1, 0, 0);

        -- An account's usage is the full size of each share on which it holds any lease.
        CREATE TABLE accounts (id {dialect.OrdinalText} PRIMARY KEY, shares BIGINT NOT NULL, bytes BIGINT NOT NULL) {dialect.Clustered};
        INSERT INTO accounts VALUES ('anonymous', 0, 0), ('starter', 0, 0);

        CREATE TABLE leases (
            storage_index {dialect.OrdinalText} NOT NULL,
            number INTEGER NOT NULL,
            account {dialect.OrdinalText} NOT NULL REFERENCES accounts,
            renewal_hash {dialect.Bytes} NOT NULL,
            renewed_at BIGINT NOT NULL,
            expires_at BIGINT NOT NULL,
            PRIMARY KEY (storage_index, number, account, renewal_hash),
            FOREIGN KEY (storage_index, number) REFERENCES shares ON DELETE CASCADE
        ) {dialect.Clustered};
        CREATE INDEX leases_by_expiry ON leases (expires_at);

        CREATE TABLE advisories (
            sequence BIGINT PRIMARY KEY,
            storage_index {dialect.OrdinalText} NOT NULL,
            number INTEGER NOT NULL,
            kind INTEGER NOT NULL,
            reported_at BIGINT NOT NULL,
            reason TEXT NOT NULL,
            UNIQUE (storage_index, number)
        );
        """,
    ];
}
