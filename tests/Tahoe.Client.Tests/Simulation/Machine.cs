using System.Collections.Concurrent;
using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Backends.Disk;
using Tahoe.Core.Shares;
using Tahoe.Storage;
using Tahoe.Storage.Containers;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Tests;

namespace Tahoe.Client.Tests.Simulation;

/// <summary>A real server core on a disk, with its crawler and expiry running, that can lose power at any step.</summary>
internal sealed class Machine(string directory, TimeProvider clock)
{
    // A lease lasts 31 days from some moment within the request.
    private static readonly TimeSpan SurelyLeased = TimeSpan.FromDays(31) - TimeSpan.FromHours(3);
    private static readonly string[] DatabaseFiles = ["leases.sqlite-wal", "leases.sqlite"];

    private readonly Lock gate = new();
    private readonly ConcurrentDictionary<ShareId, DateTimeOffset> leasedUntil = [];
    private readonly HashSet<ShareId> rotten = [];
    private (FaultyBackend Disk, CancellationTokenSource Stop, Task Chores)? running;
    private byte[]?[]? databaseAtCrash;
    private int stepsToCrash;

    public StorageServer Core { get; private set; } = null!;

    public bool HasCrashed => Volatile.Read(ref databaseAtCrash) is not null;

    public IEnumerable<ShareId> Leased => leasedUntil.Where(lease => lease.Value > clock.GetUtcNow()).Select(lease => lease.Key);

    public bool IsFull
    {
        set => running!.Value.Disk.Capacity = value ? 0 : null;
    }

    /// <summary>After a crash, the lease database is as the crash left it, whatever the old core did since.</summary>
    public async Task RestartAsync(bool losesDatabase = false)
    {
        await StopAsync();
        foreach (var (file, bytes) in DatabaseFiles.Select(name => Path.Join(directory, name)).Zip(databaseAtCrash ?? []))
        {
            File.Delete(file);
            if (bytes is not null && !losesDatabase)
            {
                File.WriteAllBytes(file, bytes);
            }
        }

        var options = new StorageOptions { Expiry = new() { Enabled = true }, CrawlRate = null, IsFirstUse = !Directory.Exists(directory) };
        var (disk, stop) = (new FaultyBackend(DiskBackend.Open(directory), directory), new CancellationTokenSource());
        (databaseAtCrash, stepsToCrash) = (null, 0);
        Core = await StorageServer.OpenAsync(disk, await SqliteLeaseDatabase.OpenAsync(directory, default), options, clock, NullLoggerFactory.Instance, default);
        disk.Before = (_, _) => Step();
        running = (disk, stop, Core.RunAsync(stop.Token));
    }

    public async Task StopAsync()
    {
        if (running is var (_, stop, chores))
        {
            running = null;
            await stop.CancelAsync();
            await chores;
            await Core.DisposeAsync();
        }
    }

    /// <param name="steps">Operations of the disk, of which the last is the first to fail. With 0 it crashes now.</param>
    public void CrashAfter(int steps)
    {
        lock (gate)
        {
            stepsToCrash = steps;
            if (steps == 0)
            {
                databaseAtCrash ??= [.. DatabaseFiles.Select(name => Path.Join(directory, name)).Select(file => File.Exists(file) ? File.ReadAllBytes(file) : null)];
            }
        }
    }

    /// <summary>The server has told a client that these shares are stored or leased.</summary>
    public void NoteLeased(StorageIndex index, IEnumerable<int> numbers)
    {
        foreach (var number in numbers)
        {
            leasedUntil[new(index, number)] = clock.GetUtcNow() + SurelyLeased;
        }
    }

    /// <summary>What is on the disk, whatever the server would say.</summary>
    public int[] SharesOf(StorageIndex index)
    {
        try
        {
            return Directory.Exists(FolderOf(index)) ? [.. Directory.GetFiles(FolderOf(index)).Select(Path.GetFileName).Select(int.Parse!).Order()] : [];
        }
        catch (DirectoryNotFoundException)
        {
            return [];
        }
    }

    /// <summary>Whether the share, or one that it replaced, was ever damaged.</summary>
    public bool MayBeRotten(ShareId share) => rotten.Contains(share);

    public async Task<byte[]> ReadStartAsync(ShareId share, int length)
    {
        await using var file = DiskBackend.OpenFile(PathOf(share));
        return await (await ContainerInspector.OpenAsync(file, default))!.ReadAsync(0, length, default);
    }

    /// <summary>Changes one byte of a share's data on the disk.</summary>
    public async Task RotAsync(ShareId share, double where)
    {
        await using var file = DiskBackend.OpenFile(PathOf(share));
        var container = (await ContainerInspector.OpenAsync(file, default))!;
        var bytes = File.ReadAllBytes(PathOf(share));
        bytes[container.DataOffset + (long)(where * container.DataLength)] ^= 0x40;
        File.WriteAllBytes(PathOf(share), bytes);
        rotten.Add(share);
    }

    private void Step()
    {
        lock (gate)
        {
            if (stepsToCrash > 0)
            {
                CrashAfter(stepsToCrash - 1);
            }

            if (HasCrashed)
            {
                throw new StorageServerException(StorageFailure.Unavailable, "the power is off");
            }
        }
    }

    private string FolderOf(StorageIndex index) => Path.Join(directory, "shares", $"{index}"[..2], $"{index}");

    private string PathOf(ShareId share) => Path.Join(FolderOf(share.Index), $"{share.Number}");
}
