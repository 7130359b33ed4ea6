using System.Globalization;
using System.Text;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Addresses;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;
using static Tahoe.Network.HttpStorage.StorageHttp;

namespace Tahoe.Network.HttpStorage;

/// <summary>The server's end of the HTTP Storage Node Protocol.</summary>
/// <remarks>As in Python Tahoe, a 401 has a body when the swissnum is refused, and none when a share's secret is.</remarks>
internal sealed partial class HttpStorageEndpoint(Func<Swissnum, IStorageServer?> open, TimeProvider clock, ILogger log) : IDisposable
{
    private readonly CborBodies bodies = new(clock);

    public static bool Claims(HttpRequest request) => request.Path.Value?.StartsWith(Root, StringComparison.Ordinal) == true;

    public async Task HandleAsync(HttpContext context)
    {
        try
        {
            var storage = (SwissnumHeader.Read(context.Request) is { } swissnum ? open(swissnum) : null)
                ?? throw new StorageServerException(StorageFailure.Unauthorized, "The swissnum is not accepted.");
            await RouteAsync(context, storage);
        }
        catch (Exception error) when (context.RequestAborted.IsCancellationRequested || error is ConnectionResetException or ConnectionAbortedException)
        {
            context.Abort();
        }
        catch (StorageServerException error)
        {
            await FailAsync(context, (int)StatusOf(error.Failure), error.Message);
        }
        catch (BadHttpRequestException error)
        {
            await FailAsync(context, error.StatusCode, error.Message);
        }
        catch (Exception error)
        {
            LogFailure(log, error, context.Request.Method);
            await (error is OutOfMemoryException
                ? FailAsync(context, StatusCodes.Status503ServiceUnavailable, "The server is short of memory.")
                : FailAsync(context, StatusCodes.Status500InternalServerError, "The server failed. Its log says why."));
        }
    }

    public void Dispose() => bodies.Dispose();

    private static async Task FailAsync(HttpContext context, int status, string reason)
    {
        var response = context.Response;
        if (response.HasStarted)
        {
            // A body that ends early is the only way left to say that it is not to be trusted.
            context.Abort();
            return;
        }

        var body = Encoding.UTF8.GetBytes(reason + "\n");
        response.Clear();
        response.StatusCode = status;
        response.ContentType = Text + "; charset=utf-8";
        response.ContentLength = body.Length;
        await response.BodyWriter.WriteAsync(body);
    }

    private Task RouteAsync(HttpContext context, IStorageServer storage)
    {
        var path = context.Request.Path.Value![Root.Length..].Split('/', 5);
        var kind = path[0] == Mutable ? ShareKind.Mutable : ShareKind.Immutable;
        StorageIndex index = default;
        if (path.Length > 1 && !StorageIndex.TryParse(path[1], out index))
        {
            throw NoRoute();
        }

        ShareId? numbered = path.Length > 2 && byte.TryParse(path[2], NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? new(index, number) : null;
        var method = context.Request.Method;
        return (path, numbered) switch
        {
            (["version"], _) => Only("GET") ?? VersionAsync(context, storage),
            (["lease", _], _) => Only("PUT") ?? LeaseAsync(context, storage, index),
            ([Immutable, _], _) => Only("POST") ?? AllocateAsync(context, storage, index),
            ([Immutable or Mutable, _, "shares"], _) => Only("GET") ?? ListAsync(context, storage, kind, index),
            ([Mutable, _, "read-test-write"], _) => Only("POST") ?? ReadTestWriteAsync(context, storage, index),
            ([Immutable, _, _], { } share) when method == "PATCH" => ShareTransfers.WriteAsync(context, storage, share),
            ([Immutable or Mutable, _, _], { } share) => Only("GET") ?? ShareTransfers.ReadAsync(context, storage, kind, share),
            ([Immutable, _, _, "abort"], { } share) => Only("PUT") ?? AbortAsync(context, storage, share),
            ([Immutable or Mutable, _, _, "corrupt"], { } share) => Only("POST") ?? AdviseAsync(context, storage, kind, share),
            _ => throw NoRoute(),
        };

        Task? Only(string allowed) => method == allowed ? null : FailAsync(context, StatusCodes.Status405MethodNotAllowed, $"This route takes {allowed}.");
    }

    private static BadHttpRequestException NoRoute() => new("There is no such route.", StatusCodes.Status404NotFound);

    private static async Task VersionAsync(HttpContext context, IStorageServer storage)
    {
        CborBodies.RequireAcceptable(context.Request);
        await CborBodies.SendAsync(context.Response, CborReplies.EncodeVersion(await storage.GetVersionAsync(context.RequestAborted)));
    }

    private static async Task ListAsync(HttpContext context, IStorageServer storage, ShareKind kind, StorageIndex index)
    {
        CborBodies.RequireAcceptable(context.Request);
        await CborBodies.SendAsync(context.Response, CborReplies.EncodeShares(await storage.ListSharesAsync(kind, index, context.RequestAborted)));
    }

    private static async Task LeaseAsync(HttpContext context, IStorageServer storage, StorageIndex index)
    {
        var lease = new RequestSecrets(context.Request, RenewSecret, CancelSecret).Lease;
        var found = await storage.AddLeaseAsync(index, lease, context.RequestAborted);
        context.Response.StatusCode = found ? StatusCodes.Status204NoContent : StatusCodes.Status404NotFound;
    }

    private static async Task AbortAsync(HttpContext context, IStorageServer storage, ShareId share)
    {
        var secret = new RequestSecrets(context.Request, UploadSecret)[UploadSecret];
        context.Response.StatusCode = await storage.AbortAsync(share, secret, context.RequestAborted) switch
        {
            AbortOutcome.Aborted => StatusCodes.Status200OK,
            AbortOutcome.AlreadyComplete => StatusCodes.Status405MethodNotAllowed,
            AbortOutcome.NoSuchUpload => StatusCodes.Status404NotFound,
            _ => StatusCodes.Status401Unauthorized,
        };
    }

    private async Task AllocateAsync(HttpContext context, IStorageServer storage, StorageIndex index)
    {
        var secrets = new RequestSecrets(context.Request, RenewSecret, CancelSecret, UploadSecret);
        CborBodies.RequireAcceptable(context.Request);
        var allocation = await bodies.UseAsync(context, CborBodies.MaxSmallRequestBytes, CborRequests.ReadAllocation, asked =>
            storage.AllocateAsync(index, asked.Shares, asked.Size, secrets[UploadSecret], secrets.Lease, context.RequestAborted));
        await CborBodies.SendAsync(context.Response, CborReplies.EncodeAllocation(allocation));
    }

    private async Task AdviseAsync(HttpContext context, IStorageServer storage, ShareKind kind, ShareId share)
    {
        var found = await bodies.UseAsync(context, CborBodies.MaxSmallRequestBytes, CborRequests.ReadAdvisory, reason =>
            storage.AdviseCorruptAsync(kind, share, reason, context.RequestAborted));
        context.Response.StatusCode = found ? StatusCodes.Status200OK : StatusCodes.Status404NotFound;
    }

    private async Task ReadTestWriteAsync(HttpContext context, IStorageServer storage, StorageIndex index)
    {
        var secrets = new RequestSecrets(context.Request, RenewSecret, CancelSecret, WriteEnabler);
        CborBodies.RequireAcceptable(context.Request);
        MemoryTurn? turn = null;
        try
        {
            var result = await bodies.UseAsync(context, CborBodies.MaxSlotRequestBytes, CborRequests.ReadSlotChanges, async asked =>
            {
                turn = await bodies.TakeTurnToReplyAsync(context, asked.Reads);
                return await storage.ReadTestWriteAsync(index, secrets[WriteEnabler], secrets.Lease, asked.Changes, asked.Reads, context.RequestAborted);
            });
            if (result.Outcome == SlotOutcome.WrongWriteEnabler)
            {
                context.Response.StatusCode = StatusCodes.Status401Unauthorized;
                return;
            }

            await CborBodies.SendAsync(context.Response, CborReplies.EncodeSlotResult(result), turn: turn);
        }
        finally
        {
            turn?.Dispose();
        }
    }

    [LoggerMessage(LogLevel.Error, "A storage request ({Method}) failed")]
    private static partial void LogFailure(ILogger log, Exception error, string method);
}
