using System.Data.Common;
using Microsoft.Data.Sqlite;
using Tahoe.Core.Shares;
using Tahoe.Storage.Space;

namespace Tahoe.Storage.Leases;

public static class SqliteLeaseDatabase
{
    internal const string FileName = "leases.sqlite";

    private const string BallastName = "leases.ballast";

    // As large as SQLite lets its log grow.
    private const int BallastBytes = 4 << 20;
    private const int CannotGrowLogIndex = SQLitePCL.raw.SQLITE_IOERR | (19 << 8);

    /// <summary>Opens the lease database in a node's <c>storage</c> directory, creating both if need be. A damaged one is set aside.</summary>
    public static Task<LeaseDatabase> OpenAsync(string storageDirectory, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        Directory.CreateDirectory(storageDirectory);
        return OpenAsync(new Source(storageDirectory, readOnly: false));
    }

    /// <summary>Opens the database for reports alone, whether or not its server runs.</summary>
    public static Task<LeaseDatabase> OpenReadOnlyAsync(string storageDirectory) => OpenAsync(new Source(storageDirectory, readOnly: true));

    /// <summary>Removes a closed database whose content has moved elsewhere.</summary>
    public static void Delete(string storageDirectory)
    {
        if (Directory.Exists(storageDirectory))
        {
            Array.ForEach(["", "-wal", "-shm"], suffix => File.Delete(Path.Join(storageDirectory, FileName + suffix)));
            File.Delete(Path.Join(storageDirectory, BallastName));
        }
    }

    private static async Task<LeaseDatabase> OpenAsync(Source source)
    {
        try
        {
            return await LeaseDatabase.OpenAsync(source);
        }
        catch (StorageServerException error) when (error.InnerException is { } cause)
        {
            var problem = source.ReadOnly && !File.Exists(source.Location) ? "it does not exist. The server makes it when it runs." : cause.Message;
            throw new StorageServerException(error.Failure, $"The lease database {source.Location} cannot be opened: {problem}", cause);
        }
    }

    private static StorageFailure FailureOf(DbException error) => (error as SqliteException)?.SqliteErrorCode switch
    {
        SQLitePCL.raw.SQLITE_FULL => StorageFailure.NoSpace,
        SQLitePCL.raw.SQLITE_BUSY or SQLitePCL.raw.SQLITE_LOCKED => StorageFailure.Unavailable,
        _ => StorageFailure.Broken,
    };

    private sealed class Source(string directory, bool readOnly) : ILeaseSource
    {
        public string Location { get; } = Path.GetFullPath(Path.Join(directory, FileName));

        public SqlDialect Dialect { get; } = new("BLOB", "TEXT", "WITHOUT ROWID", "BEGIN IMMEDIATE", FailureOf);

        public bool ReadOnly => readOnly;

        public Ballast? Ballast { get; } = readOnly ? null : new(Path.Join(directory, BallastName), BallastBytes);

        // If the whole directory is gone, that is an outage.
        public bool Vanished => !readOnly && !File.Exists(Location) && Directory.Exists(directory);

        public async Task<DbConnection> ConnectAsync()
        {
            var mode = readOnly ? SqliteOpenMode.ReadOnly : SqliteOpenMode.ReadWriteCreate;
            var connection = new SqliteConnection(new SqliteConnectionStringBuilder { DataSource = Location, Mode = mode, Pooling = false }.ToString());
            try
            {
                await connection.OpenAsync();
                if (!readOnly)
                {
                    await using var command = connection.CreateCommand();

                    // With anything less than FULL, a power cut can undo a commit.
                    command.CommandText = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON";
                    await command.ExecuteNonQueryAsync();
                }

                return connection;
            }
            catch
            {
                await connection.DisposeAsync();
                throw;
            }
        }

        // SQLite checks a page's structure but not its values, so damage may also show as a value that does not parse.
        public bool ShowsDamage(Exception error) =>
            !readOnly && error is FormatException or SqliteException { SqliteErrorCode: SQLitePCL.raw.SQLITE_CORRUPT or SQLitePCL.raw.SQLITE_NOTADB };

        // An exceeded quota shows as a failed write.
        public bool ShowsFullDisk(Exception error) =>
            !readOnly && error is SqliteException { SqliteExtendedErrorCode: SQLitePCL.raw.SQLITE_FULL or SQLitePCL.raw.SQLITE_IOERR_WRITE or CannotGrowLogIndex };

        // After a checkpoint the log is written from its start again, in blocks that it already has.
        public Task MakeRoomAsync(SqlSession? session)
        {
            Ballast?.Release();
            return session?.ExecuteScriptAsync("PRAGMA wal_checkpoint(PASSIVE)") ?? Task.CompletedTask;
        }

        // The database goes before its log: SQLite discards a log with no database, but would trust a database that lacks its log.
        public void SetAside()
        {
            string[] suffixes = ["", "-wal"];
            foreach (var suffix in suffixes.Where(suffix => File.Exists(Location + suffix)))
            {
                File.Move(Location + suffix, $"{Location}.damaged{suffix}", overwrite: true);
            }

            File.Delete(Location + "-shm");
        }
    }
}
