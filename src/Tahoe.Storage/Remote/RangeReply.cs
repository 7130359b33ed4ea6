using System.Net.Http.Headers;

namespace Tahoe.Storage.Remote;

public static class RangeReply
{
    /// <summary>The length of the whole object, from an HTTP store's answer to a request for a range.</summary>
    /// <exception cref="StoreException">The answer is for another range, as from a proxy that drops the header.</exception>
    public static long ObjectLength(string? contentRange, long contentLength, long offset) =>
        contentRange is null && offset == 0 && contentLength >= 0 ? contentLength
        : ContentRangeHeaderValue.TryParse(contentRange, out var range) && range is { From: var from, Length: { } length } && from == offset ? length
        : throw new StoreException(StoreProblem.Endpoint, "an answer for another range than was asked for");
}
