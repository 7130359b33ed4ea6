using Tahoe.Client;
using Tahoe.Core.Addresses;
using Tahoe.Core.Caps;
using Tahoe.Core.ErasureCoding;
using Tahoe.Core.Immutable;
using Tahoe.Node.Configuration;

namespace Tahoe.Node.Clients;

internal static class ClientSettings
{
    public static readonly Setting<int> Needed = new("client", "shares.needed", ValueForm.Integer(1, ReedSolomon.MaxShares), 3);

    public static readonly Setting<int> Happy = new("client", "shares.happy", ValueForm.Integer(0, ReedSolomon.MaxShares), 7);

    public static readonly Setting<int> Total = new("client", "shares.total", ValueForm.Integer(1, ReedSolomon.MaxShares), 10);

    public static readonly Setting<int> SegmentSize = new(
        "client", "shares._max_immutable_segment_size_for_testing", ValueForm.Integer(1, Segmentation.MaxSegmentSize), EncodingParameters.DefaultMaxSegmentSize);

    public static readonly Setting<Furl?> IntroducerFurl = new("client", "introducer.furl", FurlForm.Optional, null);

    public static readonly Setting<Furl?> KeyGeneratorFurl = new("client", "key_generator.furl", FurlForm.Optional, null);

    public static readonly Setting<IReadOnlyList<string>> PreferredServers = new("client", "peers.preferred", ValueForm.List, []);

    public static readonly Setting<MutableFormat> DirectoryFormat = new(
        "client", "mutable.format", ValueForm.Choice(("sdmf", MutableFormat.Sdmf), ("mdmf", MutableFormat.Mdmf)), MutableFormat.Sdmf);

    public static readonly Setting<string> StaticDirectory = new("node", "web.static", ValueForm.Path, "public_html");

    public static EncodingParameters Encoding(NodeConfiguration configuration)
    {
        var (needed, total) = (configuration.Get(Needed), configuration.Get(Total));
        return needed <= total
            ? new(needed, configuration.Get(Happy), total, configuration.Get(SegmentSize))
            : throw configuration.Error(Needed, $"must be no more than shares.total, which is {total}.");
    }
}
