using System.Net;
using Tahoe.Core.Addresses;
using Tahoe.Network.Accounts;
using Tahoe.Network.Connections;
using Tahoe.Node.Configuration;
using Tahoe.Node.Connections;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;
using Tahoe.Node.Running;
using Tahoe.Node.Servers;

namespace Tahoe.Node.Accounts;

/// <summary>Finds a server's admin service, from its node directory or from a copy of its admin FURL.</summary>
public static class AdminAddress
{
    public const string File = "private/admin.furl";

    /// <summary>Dials the port on which the server listens, because its public address may not work from its own machine.</summary>
    /// <exception cref="NodeException">It is not a storage server, or has never run.</exception>
    public static AdminClient OfLocal(NodeDirectory directory)
    {
        var kind = NodeKind.Of(directory);
        var configuration = NodeConfiguration.Of(directory);
        if (!Serves(directory))
        {
            throw new NodeException($"{directory.Root} is not a storage server.");
        }

        var furl = Read(directory.PathOf(File), "Start the server first.");
        var hints = TubAddress.Resolve(configuration, directory, kind.PortFile).Endpoints.Select(endpoint => ConnectionHint.Tcp(
            $"{(endpoint.Address.Equals(IPAddress.Any) || endpoint.Address.Equals(IPAddress.IPv6Any) ? IPAddress.Loopback : endpoint.Address)}", endpoint.Port));
        return new(furl with { Hints = [.. hints] }, new TcpDialer(), TimeProvider.System);
    }

    /// <param name="path">Holds a copy of the server's private/admin.furl.</param>
    /// <param name="through">A node whose way of connecting, such as Tor, is to be used.</param>
    public static AdminClient OfRemote(string path, NodeDirectory? through) => new(
        Read(NodeDirectory.ExpandHome(path), $"Copy the server's {File} there."),
        through is null ? new TcpDialer() : ConnectionSettings.Dialer(NodeConfiguration.Of(through)),
        TimeProvider.System);

    internal static bool Serves(NodeDirectory directory) =>
        NodeKind.Of(directory).Name == Creation.NewNode.Client && NodeConfiguration.Of(directory).Get(StorageSettings.Enabled);

    private static Furl Read(string path, string advice) =>
        Furl.TryParse(TextFile.Read(path) ?? throw new NodeException($"There is no file {path}. {advice}"), out var furl) ? furl : throw new NodeException($"{path}: expected {FurlForm.Accepted}.");
}
