using Microsoft.Extensions.Time.Testing;
using Tahoe.Core.Accounts;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Node.Directories;

namespace Tahoe.Node.Tests.Accounts;

/// <summary>Gives each test a running server that trusts <see cref="Root"/>.</summary>
public abstract class AccountServerTest : IAsyncLifetime
{
    protected static readonly NodeKey Root = NodeKey.Create();
    protected static readonly NodeKey Alice = NodeKey.Create();
    protected static readonly NodeKey Bob = NodeKey.Create();

    protected static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    protected NodeDirectory Node { get; } = new(Directory.CreateTempSubdirectory("tahoe-accounts-").FullName);

    protected FakeTimeProvider Clock { get; } = new(new(2030, 1, 1, 0, 0, 0, TimeSpan.Zero));

    internal AccountServer Server { get; private set; } = null!;

    public async ValueTask InitializeAsync()
    {
        Server = await new AccountServer(Node, Clock).StartAsync();
        await Server.Admin.TrustAsync(Root.PublicKey, AccountId.Parse("1"), Cancellation);
    }

    public async ValueTask DisposeAsync()
    {
        await Server.DisposeAsync();
        Directory.Delete(Node.Root, recursive: true);
        GC.SuppressFinalize(this);
    }

    protected static MembershipCard CardForAlice(string account = "1.4", CardLimits? limits = null) =>
        MembershipCard.Issue(Root, Alice.PublicKey, (limits ?? new()) with { Account = AccountId.Parse(account) });

    protected static async Task RefusedAsync(string reason, Func<Task> call) => Assert.Contains(reason, (await Assert.ThrowsAsync<AccountException>(call)).Message);
}
