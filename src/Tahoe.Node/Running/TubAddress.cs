using System.Net;
using System.Net.NetworkInformation;
using System.Net.Sockets;
using Tahoe.Core.Addresses;
using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;

namespace Tahoe.Node.Running;

/// <summary>Where a node listens for other nodes, and how it tells them to reach it. Both are empty if it does not listen.</summary>
internal sealed record TubAddress(IReadOnlyList<IPEndPoint> Endpoints, IReadOnlyList<ConnectionHint> Hints)
{
    /// <param name="portFile">Keeps the port that the node chose, where tub.port is absent.</param>
    public static TubAddress Resolve(NodeConfiguration configuration, NodeDirectory directory, string portFile)
    {
        var (endpoints, locations) = (configuration.Get(NodeSettings.TubPort), configuration.Get(NodeSettings.TubLocation));
        if (endpoints is [])
        {
            return new([], []);
        }

        if (locations is [])
        {
            throw configuration.Error(NodeSettings.TubLocation, $"may be {NodeSettings.Disabled} only if tub.port is too.");
        }

        endpoints ??= [directory.ReadOrCreate(portFile, () => $"tcp:{FreePort.Pick()}", ListenEndpoint.Parse, ListenEndpoint.Accepted)];
        return new(endpoints, [.. locations
            .SelectMany(location => location == NodeSettings.LocalAddresses ? endpoints.SelectMany(LocalHints) : [ConnectionHint.Parse(location)])
            .Distinct()]);
    }

    private static IEnumerable<ConnectionHint> LocalHints(IPEndPoint endpoint)
    {
        var everywhere = endpoint.Address.Equals(IPAddress.Any) || endpoint.Address.Equals(IPAddress.IPv6Any);
        var addresses = !everywhere ? [endpoint.Address] : NetworkInterface.GetAllNetworkInterfaces()
            .Where(adapter => adapter.OperationalStatus != OperationalStatus.Down)
            .SelectMany(adapter => adapter.GetIPProperties().UnicastAddresses, (_, unicast) => unicast.Address)
            .Where(address => (address.AddressFamily == AddressFamily.InterNetwork || address.AddressFamily == endpoint.AddressFamily) && !address.IsIPv6LinkLocal)
            .OrderBy(IPAddress.IsLoopback).AsEnumerable();
        return addresses.Select(address => ConnectionHint.Tcp(address.ToString(), endpoint.Port));
    }
}
