using Tahoe.Client;
using Tahoe.Core.Caps;

namespace Tahoe.Web.Files;

/// <summary>A file of any kind with a size that holds still: of a mutable file, one version.</summary>
/// <param name="Read">Takes an offset and a length.</param>
internal sealed record ReadableFile(long Size, Func<long, long, CancellationToken, IAsyncEnumerable<ReadOnlyMemory<byte>>> Read)
{
    /// <param name="use">It is called again if a mutable file is replaced before any of it has been read.</param>
    /// <returns>The size.</returns>
    public static Task<long> UseAsync(GridClient client, FileCap cap, Func<ReadableFile, Task> use, CancellationToken cancellation)
    {
        return cap is MutableCap mutable
            ? client.Mutable.ReadAsync(mutable, snapshot => RunAsync(new(snapshot.Size, snapshot.ReadAsync)), cancellation)
            : RunAsync(new(SizeInCap(cap)!.Value, (offset, length, stop) => client.ReadAsync(cap, offset, length, stop)));

        async Task<long> RunAsync(ReadableFile file)
        {
            await use(file);
            return file.Size;
        }
    }

    public static long? SizeInCap(Cap? cap) => cap switch { ChkCap chk => chk.Size, LiteralCap literal => literal.Data.Length, _ => null };
}
