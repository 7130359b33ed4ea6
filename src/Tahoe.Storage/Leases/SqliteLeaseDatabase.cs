using System.Data.Common;
using Microsoft.Data.Sqlite;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Leases;

public static class SqliteLeaseDatabase
{
    internal const string FileName = "leases.sqlite";

    private static readonly SqlDialect Dialect = new("BLOB", "TEXT", "WITHOUT ROWID", "BEGIN IMMEDIATE", FailureOf);

    /// <summary>Opens the lease database in a node's <c>storage</c> directory, creating both if need be.</summary>
    public static async Task<LeaseDatabase> OpenAsync(string storageDirectory, CancellationToken cancellation)
    {
        Directory.CreateDirectory(storageDirectory);
        var path = Path.GetFullPath(Path.Join(storageDirectory, FileName));
        var connection = new SqliteConnection(new SqliteConnectionStringBuilder { DataSource = path, Pooling = false }.ToString());
        try
        {
            await connection.OpenAsync(cancellation);
            await using var command = connection.CreateCommand();

            // With anything less than FULL, a power cut can undo a commit.
            command.CommandText = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON";
            await command.ExecuteNonQueryAsync(cancellation);
        }
        catch (SqliteException error)
        {
            await connection.DisposeAsync();
            throw new StorageServerException(FailureOf(error), $"The lease database {path} cannot be opened: {error.Message}", error);
        }

        return await LeaseDatabase.OpenAsync(connection, Dialect);
    }

    private static StorageFailure FailureOf(DbException error) => (error as SqliteException)?.SqliteErrorCode switch
    {
        SQLitePCL.raw.SQLITE_FULL => StorageFailure.NoSpace,
        SQLitePCL.raw.SQLITE_BUSY or SQLitePCL.raw.SQLITE_LOCKED => StorageFailure.Unavailable,
        _ => StorageFailure.Broken,
    };
}
