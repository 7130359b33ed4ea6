using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using Tahoe.Client;

namespace Tahoe.Web.Errors;

/// <summary>Turns a failure into a short reply. Programs match on Python Tahoe's error names, so those lead the text.</summary>
internal sealed partial class ErrorReplies(ILogger log)
{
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

        await context.Response.WriteTextAsync(text + "\n", status);
    }

    [LoggerMessage(LogLevel.Warning, "A reply was cut short: {Reason}")]
    private static partial void LogCutShort(ILogger log, string reason);

    [LoggerMessage(LogLevel.Error, "A web request failed")]
    private static partial void LogFailure(ILogger log, Exception error);

    private (int Status, string Text) Describe(Exception error)
    {
        switch (error)
        {
            case WebError refusal:
                return (refusal.Status, refusal.Message);
            case BadHttpRequestException bad:
                return (bad.StatusCode, bad.Message);
            case NotEnoughSharesException { FoundAny: var foundAny }:
                return (StatusCodes.Status410Gone, $"{(foundAny ? "NotEnoughSharesError" : "NoSharesError")}: {error.Message}");
            case MalformedFileException:
                return (StatusCodes.Status410Gone, error.Message);
            case UploadUnhappyException:
                return (StatusCodes.Status500InternalServerError, $"UploadUnhappinessError: {error.Message}");
            default:
                LogFailure(log, error);
                return (StatusCodes.Status500InternalServerError, error is IOException ? $"The gateway failed: {error.Message}" : "The gateway failed. Its log has the details.");
        }
    }
}
