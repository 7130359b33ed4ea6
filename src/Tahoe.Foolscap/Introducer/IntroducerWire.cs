using Tahoe.Core.Announcements;
using Tahoe.Foolscap.Banana;

namespace Tahoe.Foolscap.Introducer;

/// <summary>What both ends of version 2 of the introducer protocol share.</summary>
internal static class IntroducerWire
{
    public const string Protocol = "http://allmydata.org/tahoe/protocols/introducer/v2";

    public static Group Describe(SignedAnnouncement signed) => Group.Tuple(signed.Message, signed.Signature.ToBytes(), signed.Key.ToBytes());

    /// <returns>Null for anything unsigned, such as an announcement of version 1.</returns>
    public static SignedAnnouncement? AsSigned(this object? value) =>
        value is Group("tuple" or "list", [byte[] message, byte[] { Length: > 0 } signature, byte[] { Length: > 0 } key]) ? new(message, signature.AsText(), key.AsText()) : null;
}
