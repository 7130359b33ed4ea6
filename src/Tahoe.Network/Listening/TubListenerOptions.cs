using System.Net;
using Microsoft.AspNetCore.Connections;
using Tahoe.Core.Addresses;
using Tahoe.Core.Shares;
using Tahoe.Network.Control;
using Tahoe.Network.Identity;

namespace Tahoe.Network.Listening;

/// <summary>What a node offers on <c>tub.port</c>.</summary>
/// <param name="Endpoints">Port 0 takes a free port, and <see cref="IPAddress.IPv6Any"/> accepts IPv4 too.</param>
public sealed record TubListenerOptions(NodeCertificate Certificate, IReadOnlyList<IPEndPoint> Endpoints)
{
    /// <summary>Gives the storage that a swissnum opens, or null to refuse it. It is asked on every request.</summary>
    public Func<Swissnum, IStorageServer?>? Storage { get; init; }

    public IReadOnlyList<ControlService> Services { get; init; } = [];

    public IReadOnlyList<OnDemandServices> OnDemand { get; init; } = [];

    /// <summary>Takes connections that do not begin with TLS, their first bytes still unread. Without it they are closed.</summary>
    public ConnectionDelegate? OtherProtocol { get; init; }
}
