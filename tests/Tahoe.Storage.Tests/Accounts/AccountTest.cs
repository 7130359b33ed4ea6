using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Tests.Accounts;

/// <summary>Names files by small numbers and accounts by their ids. Every account shows the same lease secret.</summary>
public abstract class AccountTest : ServerTest
{
    protected static readonly StorageOptions Expiring = new() { Expiry = new() { Enabled = true }, CrawlRate = null };

    protected AccountEditor Editor => Server.AccountEditor;

    protected static StorageIndex FileIndex(int file) => new((UInt128)file);

    protected static Task<Allocation> AllocateAsync(IStorageServer account, int file, long size, int number = 0) =>
        account.AllocateAsync(FileIndex(file), new HashSet<int> { number }, size, Uploader, Leaseholder, Cancellation);

    /// <returns>False if there is no room.</returns>
    protected static async Task<bool> UploadAsync(IStorageServer account, int file, int size, int number = 0) =>
        (await AllocateAsync(account, file, size, number)).Allocated.Contains(number)
        && (await account.WriteAsync(new(FileIndex(file), number), Uploader, 0, Sample(size), Cancellation)).Outcome == WriteOutcome.Complete;

    protected static Task<bool> LeaseAsync(IStorageServer account, int file) => account.AddLeaseAsync(FileIndex(file), Leaseholder, Cancellation);

    protected static Task<SlotResult> ResizeAsync(IStorageServer account, int file, int size) =>
        account.ReadTestWriteAsync(FileIndex(file), Enabler, Leaseholder, new Dictionary<int, ShareChange> { [0] = new([], [new(0, Sample(size))], size) }, [], Cancellation);

    protected static async Task<long?> SizeAsync(IStorageServer account, int file, ShareKind kind = ShareKind.Immutable)
    {
        await using var read = await account.OpenReadAsync(kind, new(FileIndex(file), 0), 0, int.MaxValue, Cancellation);
        return read?.Length;
    }

    protected static async Task RefusedAsync(string reason, Func<Task> call) => Assert.Contains(reason, (await Assert.ThrowsAsync<AccountException>(call)).Message);

    protected IStorageServer As(string id) => Server.Accounts.Open(new(AccountId.Parse(id), []))!;

    protected async Task<IStorageServer> AddAsync(string id, long? quota)
    {
        await Editor.AddAsync($"holder of {id}", quota, AccountId.Parse(id), Swissnum.Create(), Cancellation);
        return As(id);
    }

    /// <returns>The id, own usage and total usage of each numbered account.</returns>
    protected async Task<string[]> UsageAsync() =>
        [.. (await Server.Accounts.ListAsync()).Where(row => AccountId.TryParse(row.Id, out _)).Select(row => $"{row.Id} {row.OwnBytes} {row.TotalBytes}")];

    protected async Task ExpireAsync(double afterDays)
    {
        await CrawlAsync();
        Clock.Advance(TimeSpan.FromDays(afterDays));
        await Server.Expirer.StepAsync(Cancellation);
    }

    protected async Task LoseDatabaseAsync()
    {
        await Server.DisposeAsync();
        SqliteLeaseDatabase.Delete(Storage);
        await RestartAsync(Expiring);
    }
}
