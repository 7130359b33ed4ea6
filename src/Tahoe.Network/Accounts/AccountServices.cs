using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Network.Control;

namespace Tahoe.Network.Accounts;

public static class AccountServices
{
    /// <summary>The swissnum of the service that is open to anyone.</summary>
    public static Swissnum Login { get; } = Swissnum.Parse("login");

    public static OnDemandServices Create(IAccountAdmin admin, Swissnum adminSwissnum, IMembership membership, TimeProvider? clock = null) => new(
        "/tahoe.accounts.v1.",
        () => [ControlService.Create(new AdminCalls(admin), adminSwissnum), ControlService.CreateOpen(new MembershipCalls(membership), Login, clock ?? TimeProvider.System)]);
}
