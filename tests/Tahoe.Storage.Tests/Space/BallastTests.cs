using Tahoe.Core.Shares;

namespace Tahoe.Storage.Tests.Space;

public sealed class BallastTests : ServerTest
{
    [Fact]
    public async Task A_full_database_gives_up_the_ballast_which_no_share_may_use_and_which_comes_back()
    {
        var ballast = Path.Join(Storage, "leases.ballast");
        Backend.Capacity = 9 << 20;
        Assert.Equal(9 << 20, await AvailableAsync());

        await Leases.SelectAsync<long>("PRAGMA max_page_count = 1");
        await FailsAsync(StorageFailure.NoSpace, () => Leases.Commits.RunAsync(sql => sql.ExecuteAsync("INSERT INTO states VALUES ('x', zeroblob(100000))")));

        Assert.False(File.Exists(ballast));
        Assert.Equal(1 << 20, await AvailableAsync());
        Assert.Empty((await AllocateAsync(2 << 20, 0)).Allocated);
        await Server.Expirer.StepAsync(Cancellation);
        Assert.Equal(4 << 20, new FileInfo(ballast).Length);
    }
}
