using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;

namespace Tahoe.Network.HttpStorage;

/// <param name="Path">Below <see cref="StorageHttp.Root"/>.</param>
internal sealed record StorageRequest(HttpMethod Method, string Path)
{
    public (string Name, Secret Value)[] Secrets { get; init; } = [];

    public ReadOnlyMemory<byte>[]? Cbor { get; init; }

    public (long Offset, ReadOnlyMemory<byte> Bytes)? Data { get; init; }

    public ByteRange? Range { get; init; }
}
