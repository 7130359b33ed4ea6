using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Backends.Disk;
using Tahoe.Core.Addresses;
using Tahoe.Node.Creation;
using Tahoe.Node.Directories;
using Tahoe.Node.Stores;
using Tahoe.Storage;
using Tahoe.Storage.Leases;

namespace Tahoe.Node.Tests.Accounts;

public sealed class AccountExportTests : IDisposable
{
    private readonly string root = Directory.CreateTempSubdirectory("tahoe-export-").FullName;

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public void Dispose() => Directory.Delete(root, recursive: true);

    [Fact]
    public async Task An_export_leaves_out_the_settings_that_would_strand_accounts_and_says_so()
    {
        var node = new NodeDirectory(Path.Join(root, "server"));
        new NewNode(NewNode.Client).ListenOn("tcp:3457:interface=127.0.0.1", "tcp:127.0.0.1:3457")
            .Set("storage", "enabled", "true").Set("storage", "anonymous", "false").Set("storage", "expire.enabled", "true").Set("storage", "expire.mode", "age").Create(node);
        List<string> warnings = [];
        async Task<(bool, bool)> ExportAsync(string name)
        {
            var target = new NodeDirectory(Path.Join(root, name));
            await NodeExport.RunAsync(node, target, new(1, _ => { }), Assert.Fail, Cancellation, warnings.Add);
            var settings = target.Read(NodeDirectory.ConfigurationFile)!;
            return (settings.Contains("anonymous = false", StringComparison.Ordinal), settings.Contains("expire.enabled = true", StringComparison.Ordinal));
        }

        Assert.Equal((true, true), await ExportAsync("before"));
        var storage = node.PathOf("storage");
        await using (var server = await StorageServer.OpenAsync(
            DiskBackend.Open(storage), await SqliteLeaseDatabase.OpenAsync(storage, Cancellation), new(), TimeProvider.System, NullLoggerFactory.Instance, Cancellation))
        {
            await server.AccountEditor.AddAsync("Alice", null, null, Swissnum.Create(), Cancellation);
        }

        Assert.Equal((false, false), await ExportAsync("after"));
        Assert.Contains("private/storage.furl", Assert.Single(warnings));
    }
}
