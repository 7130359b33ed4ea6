using Tahoe.Backends.Tests.Remote;

namespace Tahoe.Backends.Tests.Nodes;

/// <summary>Runs the published program on the test servers.</summary>
public abstract class NodeTest : RemoteTest
{
    internal TestGrid Grid => field ??= Own(new TestGrid());

    internal static Task<CommandResult> AdminAsync(TestNode node, params string[] arguments) => node.CommandAsync(["admin", .. arguments]);

    internal async Task<TestNode> CreateServerAsync(string kind, string leases = "sqlite")
    {
        // The stores come first, so that they are removed after the processes have ended.
        var (store, schema) = (kind == "disk" ? null : await CreateStoreAsync(kind), leases == "postgres" && kind != "postgres" ? await CreateStoreAsync() : null);
        var server = Own(await Grid.CreateServerAsync());
        schema?.Configure(server);
        store?.Configure(server);
        return server.Configure("storage", "backend", kind).Configure("storage", "leasedb", leases);
    }
}
