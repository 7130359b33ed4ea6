using Google.Protobuf;
using Grpc.Core;
using Tahoe.Core.Accounts;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Core.Shares;
using Tahoe.Network.Accounts.Wire;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;

namespace Tahoe.Network.Accounts;

/// <summary>What both account services, and both ends of each, have in common: how failures and a few values travel.</summary>
internal static class AccountCalls
{
    public static async Task<T> AnswerAsync<T>(Func<Task<T>> work)
    {
        try
        {
            return await work();
        }
        catch (Exception error) when (error is AccountException or FormatException or StorageServerException)
        {
            var code = error is AccountException ? StatusCode.FailedPrecondition : error is FormatException ? StatusCode.InvalidArgument : StatusCode.Aborted;
            throw new RpcException(new(code, error.Message));
        }
    }

    public static Task<Nothing> ConfirmAsync(Func<Task> work) => AnswerAsync(async () =>
    {
        await work();
        return new Nothing();
    });

    /// <exception cref="AccountException">The server refused.</exception>
    /// <exception cref="StorageServerException">It could not be reached, failed, or answered nonsense.</exception>
    public static async Task<T> AskAsync<T>(Func<CancellationToken, Task<T>> call, TimeSpan patience, TimeProvider clock, CancellationToken cancellation)
    {
        using var deadline = new Deadline(patience, clock, cancellation);
        try
        {
            return await call(deadline.Token);
        }
        catch (RpcException error) when (error.StatusCode is StatusCode.FailedPrecondition or StatusCode.InvalidArgument)
        {
            throw new AccountException(PeerText.Tame(error.Status.Detail));
        }
        catch (RpcException error)
        {
            cancellation.ThrowIfCancellationRequested();
            throw new StorageServerException(StorageFailure.Unavailable, error.StatusCode == StatusCode.Aborted
                ? PeerText.Tame(error.Status.Detail)
                : $"The server cannot be asked: {(deadline.Token.IsCancellationRequested ? "no answer in time" : ControlChannel.Explain(error))}.");
        }
        catch (FormatException error)
        {
            throw new StorageServerException(StorageFailure.Broken, $"The server's reply breaks the protocol. {error.Message}");
        }
    }

    public static AccountId? OptionalId(string text) => text == "" ? null : AccountId.Parse(text);

    public static T With<T>(this T message, long? quota, Action<T, long> set)
    {
        if (quota is { } bytes)
        {
            set(message, bytes);
        }

        return message;
    }

    public static Offer ToWire(this StorageOffer offer) => new() { Card = $"{offer.Card}", AnnouncementJson = offer.Announcement };

    public static StorageOffer FromWire(this Offer offer) => new(MembershipCard.Parse(offer.Card), offer.AnnouncementJson);

    public static SignedGreeting ToWire(this Greeting greeting) =>
        new() { Key = $"{greeting.Key}", Offer = greeting.Offer?.ToWire(), Signature = ByteString.CopyFrom(greeting.Signature.Span) };

    public static Greeting FromWire(this SignedGreeting greeting) => new(NodePublicKey.Parse(greeting.Key), greeting.Offer?.FromWire(), greeting.Signature.Memory);
}
