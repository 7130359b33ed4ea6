using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using Microsoft.Net.Http.Headers;
using Tahoe.Client;
using Tahoe.Client.Directories;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Errors;

/// <summary>Turns a failure into a short reply. Programs match on Python Tahoe's error names, so those lead the text.</summary>
internal sealed partial class ErrorReplies(ILogger log)
{
    // These may be set already, for content that will not come.
    private static readonly string[] ContentHeaders = [HeaderNames.ETag, HeaderNames.ContentEncoding, HeaderNames.ContentDisposition, HeaderNames.AcceptRanges];

    public async Task SendAsync(HttpContext context, Exception error)
    {
        if (context.RequestAborted.IsCancellationRequested)
        {
            return;
        }

        var (status, text) = Describe(error);
        if (context.Response.HasStarted)
        {
            // Only a broken connection can still tell the client that the body is not whole.
            LogCutShort(log, text);
            context.Abort();
            return;
        }

        Array.ForEach(ContentHeaders, name => context.Response.Headers.Remove(name));
        if (status != StatusCodes.Status416RangeNotSatisfiable)
        {
            context.Response.Headers.Remove(HeaderNames.ContentRange);
        }

        await (context.IsFromBrowser()
            ? context.Response.WritePageAsync(() => new MessagePage(status, text), status)
            : context.Response.WriteTextAsync(text + "\n", status));
    }

    [LoggerMessage(LogLevel.Warning, "A reply was cut short: {Reason}")]
    private static partial void LogCutShort(ILogger log, string reason);

    [LoggerMessage(LogLevel.Error, "A web request failed")]
    private static partial void LogFailure(ILogger log, Exception error);

    /// <summary>It logs a failure that is no fault of the request or the grid.</summary>
    public (int Status, string Text) Describe(Exception error)
    {
        switch (error)
        {
            case WebError refusal:
                return (refusal.Status, refusal.Message);
            case BadHttpRequestException bad:
                return (bad.StatusCode, bad.Message);
            case DirectoryException { Problem: var problem }:
                return problem switch
                {
                    DirectoryProblem.NoSuchChild => (StatusCodes.Status404NotFound, error.Message),
                    DirectoryProblem.ExistingChild => (StatusCodes.Status409Conflict, error.Message),
                    DirectoryProblem.NotWriteable => (StatusCodes.Status400BadRequest, $"NotWriteableError: {error.Message}"),
                    DirectoryProblem.UnknownWriteCap => (StatusCodes.Status400BadRequest, $"MustNotBeUnknownRWError: {error.Message}"),
                    DirectoryProblem.MustBeImmutable => (StatusCodes.Status400BadRequest, $"MustBeDeepImmutableError: {error.Message}"),
                    _ => (StatusCodes.Status400BadRequest, error.Message),
                };
            case NotEnoughSharesException { FoundAny: var foundAny }:
                return (StatusCodes.Status410Gone, $"{(foundAny ? "NotEnoughSharesError" : "NoSharesError")}: {error.Message}");
            case UnrecoverableFileException:
                return (StatusCodes.Status410Gone, $"UnrecoverableFileError: {error.Message}");
            case InvalidChangeException:
                return (StatusCodes.Status400BadRequest, error.Message);
            case UncoordinatedWriteException:
                return (StatusCodes.Status500InternalServerError, $"UncoordinatedWriteError: {error.Message}");
            case NotEnoughServersException:
                return (StatusCodes.Status500InternalServerError, $"NotEnoughServersError: {error.Message}");
            case MalformedFileException:
                return (StatusCodes.Status410Gone, error.Message);
            case UploadUnhappyException:
                return (StatusCodes.Status500InternalServerError, $"UploadUnhappinessError: {error.Message}");
            case InsufficientMemoryException:
                return (StatusCodes.Status503ServiceUnavailable, error.Message);
            case OutOfMemoryException:
                LogFailure(log, error);
                return (StatusCodes.Status503ServiceUnavailable, "The gateway is short of memory.");
            default:
                LogFailure(log, error);
                return (StatusCodes.Status500InternalServerError, error is IOException ? $"The gateway failed: {error.Message}" : "The gateway failed. Its log has the details.");
        }
    }
}
