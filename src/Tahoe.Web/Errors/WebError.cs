using Microsoft.AspNetCore.Http;

namespace Tahoe.Web.Errors;

/// <summary>A refusal with its HTTP status. The message goes to the user as it is.</summary>
internal sealed class WebError(int status, string message) : Exception(message)
{
    public int Status => status;

    public static WebError BadRequest(string message) => new(StatusCodes.Status400BadRequest, message);

    public static WebError NotFound() => new(StatusCodes.Status404NotFound, "There is nothing at this address.");
}
