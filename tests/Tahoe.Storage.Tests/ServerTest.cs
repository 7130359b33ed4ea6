using System.Buffers.Binary;
using System.IO.Hashing;
using System.Text;
using Microsoft.Data.Sqlite;
using Tahoe.Backends.Disk;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Tests;

/// <summary>A real server, on disk and SQLite in a temporary directory, with a fake clock.</summary>
public abstract class ServerTest : IAsyncLifetime
{
    protected const int Chunk = 65_536;

    protected static readonly StorageIndex Index = StorageIndex.Parse("t67jgmwisnhhysx5sftuojfygu");
    protected static readonly Secret Uploader = Secret.Random(20);
    protected static readonly Secret Enabler = Secret.Random();
    protected static readonly Secret Stranger = Secret.Random();
    protected static readonly LeaseSecrets Leaseholder = new(new(Bytes(new string('r', 32))), Secret.Random());

    protected static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    protected string Node { get; } = Directory.CreateTempSubdirectory("tahoe-storage-").FullName;

    protected string Storage => Path.Join(Node, "storage");

    protected string[] StagedFiles => Directory.GetFiles(Path.Join(Storage, "shares", "incoming"));

    protected SettableClock Clock { get; } = new(new DateTimeOffset(2030, 1, 1, 0, 0, 0, TimeSpan.Zero));

    protected string BlacklistPath => Path.Join(Node, "access.blacklist");

    protected RecordedLogs Logs { get; } = new();

    protected StorageServer Server { get; private set; } = null!;

    protected FaultyBackend Backend { get; private set; } = null!;

    protected LeaseDatabase Leases { get; private set; } = null!;

    public async ValueTask InitializeAsync() => await OpenAsync(new());

    public async ValueTask DisposeAsync()
    {
        await Server.DisposeAsync();
        Directory.Delete(Node, recursive: true);
        GC.SuppressFinalize(this);
    }

    protected static byte[] Bytes(string text) => Encoding.ASCII.GetBytes(text);

    protected static byte[] Fixture(string name) => File.ReadAllBytes(Path.Join(AppContext.BaseDirectory, "Containers", "Fixtures", name));

    protected static async Task UntilAsync(Func<Task<bool>> condition)
    {
        using var limit = new CancellationTokenSource(TimeSpan.FromMinutes(3));
        while (!await condition())
        {
            await Task.Delay(1, limit.Token);
        }
    }

    protected static byte[] Sample(int length)
    {
        var bytes = new byte[length];
        new Random(length).NextBytes(bytes);
        return bytes;
    }

    protected static ShareChange Put(long offset, string text, long? newLength = null) => new([], [new(offset, Bytes(text))], newLength);

    protected static ShareChange Resize(long newLength) => new([], [], newLength);

    protected static async Task FailsAsync(StorageFailure expected, Func<Task> call) =>
        Assert.Equal(expected, (await Assert.ThrowsAsync<StorageServerException>(call)).Failure);

    protected async Task RestartAsync(StorageOptions? options = null, Action<string, ShareId>? before = null)
    {
        await Server.DisposeAsync();
        await OpenAsync(options ?? new(), before);
    }

    /// <summary>Runs the crawler until it rests.</summary>
    protected async Task CrawlAsync()
    {
        while (await Server.Crawler.StepAsync(Cancellation))
        {
        }
    }

    /// <summary>Lets time pass until throttled work is done.</summary>
    protected async Task AdvanceUntilAsync(Task work)
    {
        await UntilAsync(() =>
        {
            Clock.Advance(TimeSpan.FromSeconds(work.IsCompleted ? 0 : 1));
            return Task.FromResult(work.IsCompleted);
        });
        await work;
    }

    /// <summary>Copies the directory as a kill at this moment would leave it.</summary>
    protected void TakeCrashImage()
    {
        foreach (var file in Directory.GetFiles(Storage, "*", SearchOption.AllDirectories).Where(file => !file.EndsWith("-shm", StringComparison.Ordinal)))
        {
            var copy = new FileInfo(Path.Join(Node, "image", Path.GetRelativePath(Storage, file)));
            copy.Directory!.Create();
            File.Copy(file, copy.FullName);
        }
    }

    protected async Task RestartFromCrashImageAsync()
    {
        await Server.DisposeAsync();
        Directory.Delete(Storage, recursive: true);
        Directory.Move(Path.Join(Node, "image"), Storage);
        await OpenAsync(new());
    }

    protected string PathOf(int number) => Path.Join(Storage, "shares", "t6", Index.ToString(), $"{number}");

    protected void Plant(int number, byte[] container)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(PathOf(number))!);
        File.WriteAllBytes(PathOf(number), container);
    }

    protected void FlipByte(int number, int offset)
    {
        var bytes = File.ReadAllBytes(PathOf(number));
        bytes[offset] ^= 1;
        Plant(number, bytes);
    }

    /// <summary>Checks a container by docs/container-format.md, without the server's code.</summary>
    protected int[] FailingChunks(int number)
    {
        var bytes = File.ReadAllBytes(PathOf(number));
        var end = 64 + (int)BinaryPrimitives.ReadInt64BigEndian(bytes.AsSpan(16));
        var chunks = bytes[64..end].Chunk(Chunk).ToList();
        Assert.Equal(end + 4 * chunks.Count, bytes.Length);
        return [.. Enumerable.Range(0, chunks.Count)
            .Where(chunk => Crc32.HashToUInt32(chunks[chunk]) != BinaryPrimitives.ReadUInt32BigEndian(bytes.AsSpan(end + 4 * chunk)))];
    }

    /// <summary>What is committed, as another process would read it. Columns are joined by spaces.</summary>
    protected List<string> Committed(string query)
    {
        using var connection = new SqliteConnection($"Data Source={Path.Join(Storage, "leases.sqlite")};Pooling=False");
        connection.Open();
        using var command = new SqliteCommand(query, connection);
        using var reader = command.ExecuteReader();
        List<string> rows = [];
        while (reader.Read())
        {
            rows.Add(string.Join(' ', Enumerable.Range(0, reader.FieldCount).Select(reader.GetValue)));
        }

        return rows;
    }

    /// <summary>Like <see cref="Committed"/>, once deferred changes are in.</summary>
    protected async Task<List<string>> SettledAsync(string query)
    {
        await Leases.ListUnsettledAsync();
        return Committed(query);
    }

    protected Task<Allocation> AllocateAsync(long size, params int[] numbers) =>
        Server.AllocateAsync(Index, numbers.ToHashSet(), size, Uploader, Leaseholder, Cancellation);

    protected Task<WriteResult> WriteAsync(int number, long offset, ReadOnlyMemory<byte> data) =>
        Server.WriteAsync(new(Index, number), Uploader, offset, data, Cancellation);

    protected Task<AbortOutcome> AbortAsync(int number) => Server.AbortAsync(new(Index, number), Uploader, Cancellation);

    protected async Task StoreAsync(int number, byte[] data)
    {
        await AllocateAsync(data.Length, number);
        Assert.Equal(WriteOutcome.Complete, (await WriteAsync(number, 0, data)).Outcome);
    }

    protected Task<SlotResult> SwapAsync(Dictionary<int, ShareChange> changes, ByteRange[]? reads = null, Secret? enabler = null) =>
        Server.ReadTestWriteAsync(Index, enabler ?? Enabler, Leaseholder, changes, reads ?? [], Cancellation);

    protected async Task<SlotOutcome> ChangeAsync(int number, ShareChange change, Secret? enabler = null) =>
        (await SwapAsync(new() { [number] = change }, enabler: enabler)).Outcome;

    protected async Task<int[]> ListAsync(ShareKind kind) => [.. (await Server.ListSharesAsync(kind, Index, Cancellation)).Order()];

    protected async Task<long> AvailableAsync() => (await Server.GetVersionAsync(Cancellation)).AvailableSpace;

    protected async Task<byte[]?> ReadAsync(ShareKind kind, int number, long offset = 0, long length = long.MaxValue) =>
        await ShareReads.DrainAsync(await Server.OpenReadAsync(kind, new(Index, number), offset, length, Cancellation));

    private async Task OpenAsync(StorageOptions options, Action<string, ShareId>? before = null)
    {
        Backend = new(DiskBackend.Open(Storage), Path.Join(Storage, "shares")) { Before = before };
        Leases = await SqliteLeaseDatabase.OpenAsync(Storage, Cancellation);
        Server = await StorageServer.OpenAsync(Backend, Leases, options, Clock, Logs, Cancellation);
    }
}
