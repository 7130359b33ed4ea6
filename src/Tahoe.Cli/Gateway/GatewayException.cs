using System.Net;
using Tahoe.Cli.Invocation;

namespace Tahoe.Cli.Gateway;

/// <summary>The gateway refused a request, or could not be asked.</summary>
internal sealed class GatewayException(string message, HttpStatusCode? status = null) : CommandException(message)
{
    /// <summary>Null if no gateway answered.</summary>
    public HttpStatusCode? Status => status;
}
