using Google.Protobuf;
using Tahoe.Core.Announcements;

namespace Tahoe.Network.Introducer.Wire;

internal sealed partial class Envelope
{
    public static Envelope Of(SignedAnnouncement signed) =>
        new() { Message = UnsafeByteOperations.UnsafeWrap(signed.Message), Signature = signed.Signature, Key = signed.Key };

    public SignedAnnouncement Open() => new(Message.Memory, Signature, Key);
}
