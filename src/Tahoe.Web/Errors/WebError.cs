namespace Tahoe.Web.Errors;

/// <summary>A refusal with its HTTP status. The message goes to the user as it is.</summary>
internal sealed class WebError(int status, string message) : Exception(message)
{
    public int Status => status;
}
