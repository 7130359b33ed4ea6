using Tahoe.Core.Shares;
using Tahoe.Storage.Containers;

namespace Tahoe.Storage.Leases;

/// <param name="Size">The length of the share's data, without its container.</param>
internal sealed record ShareRecord(ShareId Share, ShareKind Kind, long Size, ShareState State)
{
    public static ShareRecord Of(ShareId share, ContainerHeader header, ShareState state) => new(share, header.Kind, header.DataLength, state);
}

/// <summary>The numbers are stored.</summary>
internal enum ShareState
{
    /// <summary>Being created or replaced: only the backend knows what is there.</summary>
    Coming = 0,
    Stable = 1,

    /// <summary>Being deleted.</summary>
    Going = 2,
}
