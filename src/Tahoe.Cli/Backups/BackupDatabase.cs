using System.Text;
using Dapper;
using Microsoft.Data.Sqlite;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.LocalFiles;
using Tahoe.Core.Hashing;
using Tahoe.Core.Text;

namespace Tahoe.Cli.Backups;

/// <summary>A cap from an earlier backup.</summary>
/// <param name="NeedsCheck">The grid was last seen to hold it so long ago that it should be asked.</param>
internal sealed record Remembered(string Cap, bool NeedsCheck);

/// <summary>What earlier backups stored, in version 2 of Python Tahoe's backupdb, so that either program can go on from the other.</summary>
/// <remarks>Records are committed in batches. A crash loses the last few, which costs only their upload.</remarks>
internal sealed class BackupDatabase : IDisposable
{
    public const string FileName = "private/backupdb.sqlite";

    private const int Version = 2;
    private const int BatchSize = 256;

    // Python Tahoe compares whole seconds, and so misses a change within the second in which it looked.
    // change_times adds the fraction. Python Tahoe ignores the table, so a row counts only while its second is current.
    private const string Schema = """
        CREATE TABLE IF NOT EXISTS local_files (path VARCHAR(1024) PRIMARY KEY, size INTEGER, mtime NUMBER, ctime NUMBER, fileid INTEGER);
        CREATE TABLE IF NOT EXISTS caps (fileid INTEGER PRIMARY KEY AUTOINCREMENT, filecap VARCHAR(256) UNIQUE);
        CREATE TABLE IF NOT EXISTS last_upload (fileid INTEGER PRIMARY KEY, last_uploaded TIMESTAMP, last_checked TIMESTAMP);
        CREATE TABLE IF NOT EXISTS directories (dirhash VARCHAR(256) PRIMARY KEY, dircap VARCHAR(256), last_uploaded TIMESTAMP, last_checked TIMESTAMP);
        CREATE TABLE IF NOT EXISTS change_times (path TEXT PRIMARY KEY, seconds INTEGER, nanoseconds INTEGER);
        DELETE FROM version;
        INSERT INTO version VALUES (2);
        """;

    private static readonly TimeSpan Month = TimeSpan.FromDays(30);
    private static readonly TimeSpan BatchAge = TimeSpan.FromSeconds(5);

    private readonly SqliteConnection connection;
    private readonly TimeProvider clock;
    private readonly List<(string Sql, object Values)> pending = [];
    private readonly Dictionary<string, string> pendingDirectories = [];
    private long lastCommit;

    public BackupDatabase(string path, TimeProvider clock)
    {
        (this.clock, lastCommit) = (clock, clock.GetTimestamp());
        connection = new(new SqliteConnectionStringBuilder { DataSource = path, Pooling = false }.ToString());
        connection.Open();
        using var transaction = connection.BeginTransaction();
        var found = connection.ExecuteScalar<long?>("CREATE TABLE IF NOT EXISTS version (version INTEGER); SELECT version FROM version", transaction: transaction);
        connection.Execute(found > Version ? throw new CommandException($"{path} has version {found}, which only a later program can use.") : Schema, transaction: transaction);
        transaction.Commit();
    }

    private double Now => (clock.GetUtcNow() - DateTimeOffset.UnixEpoch).TotalSeconds;

    /// <summary>Names a directory by its children's names and caps.</summary>
    public static string HashOf(IEnumerable<(string Name, string Cap)> children)
    {
        using var hasher = new TaggedHasher("allmydata_backupdb_dirhash_v1"u8);
        foreach (var (name, cap) in children.OrderBy(child => child.Name, Comparer<string>.Create(Terminal.Quoting.Compare)))
        {
            hasher.Append(Netstring.Encode(Encoding.UTF8.GetBytes(name)));
            hasher.Append(Netstring.Encode(Encoding.UTF8.GetBytes(cap)));
        }

        return Base32.Encode(hasher.Finish().Bytes);
    }

    /// <returns>Null if the file is new or has changed.</returns>
    public Remembered? FindFile(string path, LocalEntry file) => Find("""
        SELECT CAST(filecap AS TEXT), CAST(last_checked AS REAL) FROM local_files JOIN caps USING (fileid) JOIN last_upload USING (fileid)
        WHERE path = @path AND size = @size AND mtime = @mtime AND ctime = @ctime
        AND NOT EXISTS (SELECT 1 FROM change_times WHERE path = @path AND seconds = @ctime AND nanoseconds != @nanoseconds)
        """, Values(path, file, cap: ""));

    public Remembered? FindDirectory(string hash) => pendingDirectories.TryGetValue(hash, out var cap)
        ? new(cap, NeedsCheck: false)
        : Find("SELECT CAST(dircap AS TEXT), CAST(last_checked AS REAL) FROM directories WHERE dirhash IN (CAST(@hash AS BLOB), @hash) ORDER BY 2 DESC", new { hash });

    /// <summary>The two files and two directories that a grid was last seen to hold, unless they are due for a check anyway.</summary>
    public IEnumerable<string> LastSeen() => connection.Query<string>("""
        SELECT * FROM (SELECT CAST(filecap AS TEXT) AS cap FROM caps JOIN last_upload USING (fileid)
            WHERE last_checked > @due AND cap NOT LIKE 'URI:LIT:%' ORDER BY last_checked DESC LIMIT 2)
        UNION SELECT * FROM (SELECT CAST(dircap AS TEXT) AS cap FROM directories
            WHERE last_checked > @due AND cap NOT LIKE 'URI:DIR2-LIT:%' ORDER BY last_checked DESC LIMIT 2)
        """, new { due = Now - (2 * Month.TotalSeconds) });

    /// <summary>Makes every cap due for a check before it is used again.</summary>
    public void ForgetChecks()
    {
        Record("UPDATE last_upload SET last_checked = 0; UPDATE directories SET last_checked = 0", new { });
        Commit();
    }

    // Python 3 writes caps and hashes as blobs, and finds no others. Python 2 wrote text.
    public void RecordFile(string path, LocalEntry file, string cap) => Record("""
        INSERT OR IGNORE INTO caps (filecap) VALUES (CAST(@cap AS BLOB));
        REPLACE INTO last_upload SELECT fileid, @now, @now FROM caps WHERE filecap = CAST(@cap AS BLOB);
        REPLACE INTO local_files SELECT @path, @size, @mtime, @ctime, fileid FROM caps WHERE filecap = CAST(@cap AS BLOB);
        REPLACE INTO change_times VALUES (@path, @ctime, @nanoseconds);
        """, Values(path, file, cap));

    public void RecordFileHealthy(string cap) =>
        Record("UPDATE last_upload SET last_checked = @now WHERE fileid IN (SELECT fileid FROM caps WHERE filecap IN (CAST(@cap AS BLOB), @cap))", new { cap, now = Now });

    public void RecordDirectory(string hash, string cap)
    {
        pendingDirectories[hash] = cap;
        Record("REPLACE INTO directories VALUES (CAST(@hash AS BLOB), CAST(@cap AS BLOB), @now, @now)", new { hash, cap, now = Now });
    }

    public void RecordDirectoryHealthy(string hash, string cap)
    {
        pendingDirectories[hash] = cap;
        Record("UPDATE directories SET last_checked = @now WHERE dirhash IN (CAST(@hash AS BLOB), @hash)", new { hash, now = Now });
    }

    public void Dispose()
    {
        using (connection)
        {
            Commit();
        }
    }

    private object Values(string path, LocalEntry file, string cap) =>
        new { path, size = file.Size, mtime = file.ModifiedSeconds, ctime = file.ChangedSeconds, nanoseconds = (long)file.ChangedNanoseconds, cap, now = Now };

    // The chance of a check grows from none after one month to certainty after two, which spreads the checks over many backups.
    private Remembered? Find(string sql, object values) => connection.QueryFirstOrDefault<(string? Cap, double Checked)>(sql, values) is ({ } cap, var last)
        ? new(cap, NeedsCheck: Random.Shared.NextDouble() < ((Now - last) / Month.TotalSeconds) - 1)
        : null;

    private void Record(string sql, object values)
    {
        pending.Add((sql, values));
        if (pending.Count >= BatchSize || clock.GetElapsedTime(lastCommit) > BatchAge)
        {
            Commit();
        }
    }

    private void Commit()
    {
        using var transaction = connection.BeginTransaction();
        pending.ForEach(record => connection.Execute(record.Sql, record.Values, transaction));
        transaction.Commit();
        pending.Clear();
        pendingDirectories.Clear();
        lastCommit = clock.GetTimestamp();
    }
}
