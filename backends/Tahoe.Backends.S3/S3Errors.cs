using System.Net;
using System.Net.Sockets;
using System.Xml;
using Amazon.Runtime;
using Amazon.Runtime.Internal;
using Tahoe.Storage.Remote;

namespace Tahoe.Backends.S3;

internal static class S3Errors
{
    public static Task<T> TranslateAsync<T>(Func<Task<T>> request) => StoreException.TranslateAsync(request, Translate);

    private static StoreException? Translate(Exception error) => error switch
    {
        AmazonServiceException { ErrorCode: [_, ..] code } refusal => new(ProblemOf(code, (int)refusal.StatusCode), code),
        AmazonServiceException { StatusCode: > 0 and var status } => new(StoreException.ProblemOf((int)status), $"HTTP status {(int)status}"),
        HttpRequestException or IOException or SocketException or WebException or TimeoutException => new(StoreProblem.Endpoint, error.GetBaseException().Message),
        AmazonUnmarshallingException or XmlException or HttpErrorResponseException => new(StoreProblem.Endpoint, "an answer that is not S3's"),
        AmazonServiceException or AmazonClientException when error.Message.Contains("credential", StringComparison.OrdinalIgnoreCase) =>
            new(StoreProblem.Credentials, "none are configured, and the SDK found none"),
        AmazonServiceException or AmazonClientException => new(StoreProblem.Endpoint, error.GetBaseException().Message),
        _ => null,
    };

    private static StoreProblem ProblemOf(string code, int status) => code switch
    {
        "NoSuchBucket" => StoreProblem.Missing,
        "InvalidAccessKeyId" or "SignatureDoesNotMatch" or "ExpiredToken" or "InvalidToken" or "RequestTimeTooSkewed" => StoreProblem.Credentials,
        "QuotaExceeded" => StoreProblem.Full,
        "NoSuchUpload" or "PermanentRedirect" or "AuthorizationHeaderMalformed" => StoreProblem.Refused,

        // CompleteMultipartUpload can send these after a status of 200.
        "InternalError" or "SlowDown" or "ServiceUnavailable" => StoreProblem.Busy,
        "RequestTimeout" or "OperationAborted" or "IncompleteBody" or "XAmzContentSHA256Mismatch" => StoreProblem.Busy,
        _ => StoreException.ProblemOf(status),
    };
}
