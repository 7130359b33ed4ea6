using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Backends.Tests;

internal static class WholeBlobs
{
    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public static async Task PutAsync(this IShareBackend backend, ShareId share, byte[] bytes)
    {
        await using var writer = await backend.CreateAsync(share, bytes.Length, Cancellation);
        await writer.WriteAsync(0, bytes, Cancellation);
        await writer.CommitAsync(Cancellation);
    }

    public static async Task<byte[]> GetAsync(this IShareBackend backend, ShareId share)
    {
        await using var reader = await backend.OpenAsync(share, Cancellation);
        Assert.NotNull(reader);
        var bytes = new byte[reader.Length];
        await reader.ReadAsync(0, bytes, Cancellation);
        return bytes;
    }
}
