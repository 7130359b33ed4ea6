using System.Net;
using System.Net.Security;
using Tahoe.Core.Addresses;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;
using Tahoe.Network.Identity;

namespace Tahoe.Network.HttpStorage;

/// <summary>Carries requests to one NURL over pinned, reused connections, and reports every fault as a <see cref="StorageServerException"/>.</summary>
internal sealed class StorageTransport : IDisposable
{
    /// <summary>How long a request may go without progress. It has to cover the commit of a large share.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    private const int MaxConnections = 256;

    private readonly HttpMessageInvoker reused;
    private readonly HttpMessageInvoker fresh;
    private readonly string root;
    private readonly string authorization;
    private readonly TimeProvider clock;
    private readonly Action faulted;

    public StorageTransport(Nurl nurl, TubId? tubId, IDialer dialer, TimeProvider clock, Action faulted)
    {
        (this.clock, this.faulted) = (clock, faulted);
        root = $"https://{nurl.Endpoint}{StorageHttp.Root}";
        authorization = SwissnumHeader.Format(nurl.Swissnum);
        var tls = new PinnedTls(
            dialer, certificate => NodeCertificate.PinOf(certificate) == nurl.Pin && (tubId is null || NodeCertificate.TubIdOf(certificate) == tubId), SslApplicationProtocol.Http11);
        reused = CreateInvoker(Timeout.InfiniteTimeSpan);
        fresh = CreateInvoker(TimeSpan.Zero);

        HttpMessageInvoker CreateInvoker(TimeSpan connectionLifetime)
        {
            var handler = PinnedTls.CreateHandler(cancellation => tls.ConnectAsync(nurl.Hint, cancellation));
            handler.MaxConnectionsPerServer = MaxConnections;
            handler.PooledConnectionLifetime = connectionLifetime;
            return new(handler);
        }
    }

    public static bool IsFault(Exception error) => error is HttpRequestException or IOException or OperationCanceledException or ObjectDisposedException;

    /// <param name="interpret">The reply is disposed when this ends, unless it returns a <see cref="ShareRead"/>, which then owns it.</param>
    public async Task<T> CallAsync<T>(StorageRequest request, Func<StorageReply, Task<T>> interpret, CancellationToken cancellation)
    {
        using var deadline = new Deadline(Patience, clock, cancellation);
        HttpResponseMessage? response = null;
        try
        {
            var repeated = false;
            try
            {
                response = await reused.SendAsync(Build(request, deadline), deadline.Token);
            }
            catch (HttpRequestException error) when (error is { HttpRequestError: HttpRequestError.Unknown or HttpRequestError.ResponseEnded, InnerException: IOException })
            {
                // A kept connection can die unnoticed, and so can all its neighbours: only a new one settles the matter.
                repeated = true;
                response = await fresh.SendAsync(Build(request, deadline), deadline.Token);
            }

            var result = await interpret(new(response, deadline, repeated));
            response = result is ShareRead ? null : response;
            return result;
        }
        catch (Exception error) when (IsFault(error))
        {
            throw Translate(error, cancellation);
        }
        finally
        {
            response?.Dispose();
        }
    }

    public Exception Translate(Exception fault, CancellationToken cancellation)
    {
        if (cancellation.IsCancellationRequested)
        {
            return new OperationCanceledException(cancellation);
        }

        faulted();
        if ((fault as HttpRequestException)?.HttpRequestError is HttpRequestError.InvalidResponse or HttpRequestError.ConfigurationLimitExceeded
            || fault is HttpIOException { HttpRequestError: HttpRequestError.InvalidResponse })
        {
            return StorageReply.Violation("it is not valid HTTP");
        }

        var reason = fault switch
        {
            OperationCanceledException => "no answer in time",
            ObjectDisposedException => "this connection is closed",
            _ => PeerText.Tame((fault is HttpRequestException ? fault.InnerException ?? fault : fault).Message),
        };
        return new StorageServerException(StorageFailure.Unavailable, reason, fault);
    }

    public Deadline CreateDeadline() => new(Patience, clock, CancellationToken.None);

    public void Dispose()
    {
        reused.Dispose();
        fresh.Dispose();
    }

    private HttpRequestMessage Build(StorageRequest request, Deadline deadline)
    {
        var message = new HttpRequestMessage(request.Method, root + request.Path);
        message.Headers.TryAddWithoutValidation("Authorization", authorization);
        message.Headers.TryAddWithoutValidation("Accept", StorageHttp.Cbor);
        if (request.Secrets.Length > 0)
        {
            AddSecrets(message, request.Secrets);
        }

        if (request.Range is { } range)
        {
            message.Headers.TryAddWithoutValidation("Range", $"bytes={range.Offset}-{range.End - 1}");
        }

        if (request.Cbor is { } cbor)
        {
            message.Content = new Body(cbor, deadline);
            message.Content.Headers.TryAddWithoutValidation("Content-Type", StorageHttp.Cbor);
        }
        else if (request.Data is var (offset, bytes))
        {
            message.Content = new Body([bytes], deadline);
            message.Content.Headers.TryAddWithoutValidation("Content-Range", $"bytes {offset}-{offset + bytes.Length - 1}/*");
        }

        return message;
    }

    // Python Tahoe needs a header line for each secret, but .NET joins the values of one name with commas.
    // So the lines go in as one value. Only fixed names and base64 are in it, so nothing can be smuggled in.
    private static void AddSecrets(HttpRequestMessage message, (string Name, Secret Value)[] secrets) =>
        message.Headers.TryAddWithoutValidation(
            StorageHttp.SecretsHeader,
            string.Join($"\r\n{StorageHttp.SecretsHeader}: ", secrets.Select(secret => $"{secret.Name} {Convert.ToBase64String(secret.Value.Bytes)}")));

    /// <summary>Sends the caller's memory without copying it, and counts each step as progress, so that a slow line is not a timeout.</summary>
    private sealed class Body(ReadOnlyMemory<byte>[] pieces, Deadline deadline) : HttpContent
    {
        protected override Task SerializeToStreamAsync(Stream stream, TransportContext? context) => SerializeToStreamAsync(stream, context, deadline.Token);

        protected override async Task SerializeToStreamAsync(Stream stream, TransportContext? context, CancellationToken cancellationToken)
        {
            foreach (var piece in pieces)
            {
                for (var left = piece; !left.IsEmpty;)
                {
                    var step = Math.Min(left.Length, BatchingTlsStream.BatchBytes);
                    await stream.WriteAsync(left[..step], cancellationToken);
                    left = left[step..];
                    deadline.Renew();
                }
            }
        }

        protected override bool TryComputeLength(out long length)
        {
            length = pieces.Sum(piece => (long)piece.Length);
            return true;
        }
    }
}
