using Tahoe.Core.Accounts;
using Tahoe.Network.Accounts;
using Tahoe.Node.Cards;
using Tahoe.Node.Running;
using Tahoe.Node.Servers;
using Tahoe.Storage;

namespace Tahoe.Node.Accounts;

/// <summary>Gives a storage server its accounts. It provides the <see cref="IAccountAdmin"/>.</summary>
internal static class AccountsPart
{
    public static Task AddAsync(NodeContext node, CancellationToken cancellation)
    {
        if (node.Find<StorageServer>() is not { } server)
        {
            return Task.CompletedTask;
        }

        var entries = node.Find<ServerEntries>()!;
        var desk = new AccountDesk(server, entries, new Wallet(node.Directory), node.Key, node.Logs.CreateLogger(typeof(AccountDesk).FullName!));
        var sessions = new Sessions(server.Accounts, node.Key, node.Configuration.Get(AccountSettings.SessionLifetime), node.Clock);
        var reception = new Reception(server, desk, sessions, entries, node.Key, node.Clock);
        var shared = node.Tub.Storage;
        node.Provide<IAccountAdmin>(desk);
        node.Tub = node.Tub with
        {
            Storage = swissnum => shared?.Invoke(swissnum) ?? sessions.Open(swissnum),
            OnDemand = [.. node.Tub.OnDemand, AccountServices.Create(desk, node.KeepFurl(AdminAddress.File, "a storage server").Swissnum, reception, node.Clock)],
        };
        node.Statistics.Add("accounts", async (sheet, _) => AccountFigures.Describe(sheet, await server.Accounts.ListAsync()));
        return Task.CompletedTask;
    }
}
