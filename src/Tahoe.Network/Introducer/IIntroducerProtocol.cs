using Tahoe.Core.Announcements;

namespace Tahoe.Network.Introducer;

/// <summary>A way to reach introducers that do not speak gRPC.</summary>
public interface IIntroducerProtocol
{
    /// <summary>Connects and subscribes. From then on, what the introducer sends goes to the inbox.</summary>
    /// <returns>Null if the introducer speaks gRPC.</returns>
    Task<IIntroducerSession?> ConnectAsync(IntroducerClientOptions options, AnnouncementInbox inbox, CancellationToken cancellation);
}

/// <summary>One connection to an introducer. It prints as its address and protocol.</summary>
public interface IIntroducerSession : IAsyncDisposable
{
    /// <returns>Why the introducer refused it, or an empty text.</returns>
    Task<string> PublishAsync(SignedAnnouncement announcement, CancellationToken cancellation);

    /// <summary>Fails, with the reason, when the connection ends.</summary>
    /// <param name="heard">Is called at once, and whenever the introducer has proved to be alive.</param>
    Task ListenAsync(Action heard, CancellationToken cancellation);
}
