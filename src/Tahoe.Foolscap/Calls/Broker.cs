using Tahoe.Core.Addresses;
using Tahoe.Foolscap.Banana;

namespace Tahoe.Foolscap.Calls;

/// <summary>Object 0 at each end of a connection: it trades swissnums for references, and takes references back.</summary>
internal sealed class Broker(Exports exports, Func<Swissnum, LocalObject?> open) : LocalObject
{
    public const string LookUp = "getReferenceByName";
    public const string GiveBack = "decref";

    public static RemoteObject OfPeer { get; } = new(0);

    public override async Task<object?> InvokeAsync(Call call, CancellationToken cancellation)
    {
        switch (call.Method)
        {
            case LookUp:
                var service = (Swissnum.TryParse(call[0, "name"].AsText(), out var swissnum) ? open(swissnum) : null)
                    ?? throw new CallFailedException(CallFailedException.UnknownName, "The swissnum is not accepted.");
                call.Connection.Trust(service.MaxMessageBytes);
                return service;
            case GiveBack:
                await exports.ReleaseAsync(call[0, "clid"].AsSize(), call[1, "count"].AsSize());
                return null;
            default:
                throw call.NoSuchMethod();
        }
    }
}
