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
    /// <summary>In the order of their creation, and so each after those that it refers to.</summary>
    public static IEnumerable<string> Tables =>
        Migrations(new("", "", "", "", _ => default)).SelectMany(step => step.Split("CREATE TABLE ").Skip(1)).Select(definition => definition.Split(' ')[0]);

    /// <summary>Brings the schema up to date. An onlooker only checks that it is.</summary>
    /// <returns>True if there was none.</returns>
    public static async Task<bool> PrepareAsync(SqlSession sql, ILeaseSource source)
    {
        var migrations = Migrations(source.Dialect);
        if (source.ReadOnly)
        {
            if (await ReadVersionAsync(sql, migrations.Length) < migrations.Length)
            {
                throw new StorageServerException(StorageFailure.Broken, "The lease database is from an older version. Run the server once to upgrade it.");
            }

            return false;
        }

        var found = 0;
        await sql.InTransactionAsync(source.Dialect, async () =>
        {
            await sql.ExecuteScriptAsync("CREATE TABLE IF NOT EXISTS schema_versions (version INTEGER PRIMARY KEY)");
            for (var version = found = await ReadVersionAsync(sql, migrations.Length); version < migrations.Length; version++)
            {
                await sql.ExecuteScriptAsync(migrations[version]);
                await sql.ExecuteAsync("INSERT INTO schema_versions VALUES (@p0)", version + 1);
            }
        });
        return found == 0;
    }

    private static async Task<int> ReadVersionAsync(SqlSession sql, int newest) =>
        (await sql.SelectAsync<int>("SELECT COALESCE(MAX(version), 0) FROM schema_versions"))[0] is var version && version <= newest
            ? version
            : throw new StorageServerException(
                StorageFailure.Broken, $"The lease database has schema version {version}, and this program knows only {newest}. Run a newer one.");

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
        $"""
        -- The progress of background work, as JSON.
        CREATE TABLE states (name {dialect.OrdinalText} PRIMARY KEY, value TEXT NOT NULL) {dialect.Clustered};

        -- Apart from the advisories, so that no client can crowd these out.
        CREATE TABLE scrub_findings (
            sequence BIGINT PRIMARY KEY,
            storage_index {dialect.OrdinalText} NOT NULL,
            number INTEGER NOT NULL,
            kind INTEGER NOT NULL,
            reported_at BIGINT NOT NULL,
            reason TEXT NOT NULL,
            UNIQUE (storage_index, number)
        );
        """,
        $"""
        -- The usage of each numbered account together with those that it covers, so that a quota is checked in one look-up.
        CREATE TABLE account_totals (id {dialect.OrdinalText} PRIMARY KEY, shares BIGINT NOT NULL, bytes BIGINT NOT NULL) {dialect.Clustered};

        -- Digits sort before letters, so the built-in accounts' leases cost nothing here.
        CREATE INDEX leases_by_account ON leases (account) WHERE account < 'a';
        """,
    ];
}
