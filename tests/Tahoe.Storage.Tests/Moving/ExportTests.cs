using Tahoe.Backends.Disk;
using Tahoe.Core.Addresses;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Containers;
using Tahoe.Storage.Moving;

namespace Tahoe.Storage.Tests.Moving;

public sealed class ExportTests : ServerTest
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_share_whose_renewals_may_be_lost_is_exported_with_a_starter_lease(bool recordedButStale)
    {
        Plant(0, Fixture("immutable-v1"));
        if (recordedButStale)
        {
            await CrawlAsync();
            await Backend.WriteNoteAsync(StoreNotes.Epoch, Bytes("later"), Cancellation);
        }

        Clock.Advance(TimeSpan.FromDays(100));
        await using var target = DiskBackend.Open(Path.Join(Node, "export"));

        await new PythonExport(Backend, Leases, TubId.Parse(new string('a', 32)), Assert.Fail, Clock).RunAsync(target, new(1, _ => { }), Cancellation);

        await using var blob = await target.OpenAsync(new(Index, 0), Cancellation);
        var leases = await EmbeddedLeases.ReadAsync(blob!, (await Container.ReadHeaderAsync(blob!, Cancellation))!, Cancellation);
        Assert.Equal(Clock.GetUtcNow().AddDays(31).ToUnixTimeSeconds(), leases.Max(lease => lease.ExpiresAt));
    }
}
