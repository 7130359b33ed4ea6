using System.Xml;
using Azure;
using Azure.Identity;
using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Azure;

internal static class AzureErrors
{
    public static Task<T> TranslateAsync<T>(Func<Task<T>> request) => StoreException.TranslateAsync(request, Translate);

    private static StoreException? Translate(Exception error) => error switch
    {
        RequestFailedException { Status: 0 } or HttpRequestException or IOException => new(StoreProblem.Endpoint, error.GetBaseException().Message),
        RequestFailedException refusal => new(ProblemOf(refusal), refusal.ErrorCode ?? $"HTTP status {refusal.Status}"),
        XmlException => new(StoreProblem.Endpoint, "an answer that is not Azure's"),
        AuthenticationFailedException => new(StoreProblem.Credentials, "Azure.Identity obtained no token"),
        AggregateException { InnerExceptions: [.., var last] } => Translate(last),
        _ => null,
    };

    private static StoreProblem ProblemOf(RequestFailedException refusal) => refusal.ErrorCode switch
    {
        "ContainerNotFound" or "ContainerBeingDeleted" => StoreProblem.Missing,

        // Azurite gives the second for a wrong key, and Azure for an address that its firewall turns away.
        "AuthenticationFailed" or "AuthorizationFailure" or "InvalidAuthenticationInfo" => StoreProblem.Credentials,
        _ => StoreException.ProblemOf(refusal.Status),
    };
}
