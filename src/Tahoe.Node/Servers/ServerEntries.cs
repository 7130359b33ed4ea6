using System.Text.Json.Nodes;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Network.Accounts;
using Tahoe.Node.Clients;

namespace Tahoe.Node.Servers;

/// <summary>Tells clients how to reach this server, in an announcement or in servers.yaml.</summary>
/// <param name="Pin">Null if the server speaks only Foolscap.</param>
/// <param name="Certificates">The fields that grid managers' certificates add.</param>
internal sealed record ServerEntries(string ServerId, string Nickname, TubId TubId, IReadOnlyList<ConnectionHint> Hints, KeyPin? Pin, string Seed, JsonObject Certificates)
{
    public Furl FurlOf(Swissnum swissnum) => new(TubId, Hints, swissnum);

    /// <param name="swissnum">Opens the storage. Null gives none away.</param>
    /// <param name="takesCards">Adds where to log in. A client with a card would then prefer that to the swissnum.</param>
    public JsonObject Describe(Swissnum? swissnum, bool takesCards)
    {
        JsonObject[] parts =
        [
            swissnum is null ? [] : StorageAnnouncement.Describe(FurlOf(swissnum), Pin is null ? [] : Nurl.ForHints(Pin, Hints, swissnum), Seed),
            takesCards ? StorageAnnouncement.DescribeLogin(FurlOf(AccountServices.Login), Seed) : [],
            Certificates,
        ];
        return new(parts.SelectMany(part => part).DistinctBy(field => field.Key).Select(field => KeyValuePair.Create(field.Key, field.Value?.DeepClone())));
    }

    public string Render(JsonObject details) => StaticServersFile.Render(ServerId, Nickname, details);
}
