using Tahoe.Core.Shares;

namespace Tahoe.Tests;

internal static class ShareReads
{
    /// <summary>Reads to the end, checks the promised length, and closes the read.</summary>
    /// <returns>Null if the share is absent.</returns>
    public static async Task<byte[]?> DrainAsync(ShareRead? opened)
    {
        await using var read = opened;
        if (read is null)
        {
            return null;
        }

        using var copy = new MemoryStream();
        await read.Content.CopyToAsync(copy, TestContext.Current.CancellationToken);
        Assert.Equal(read.Length, copy.Length);
        return copy.ToArray();
    }
}
