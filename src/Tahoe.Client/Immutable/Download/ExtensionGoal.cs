using Tahoe.Client.Reading;
using Tahoe.Core.Immutable;

namespace Tahoe.Client.Immutable.Download;

/// <summary>The file's extension block, from any share.</summary>
/// <remarks>It asks k shares though one would do, so that they are open when their blocks are wanted.</remarks>
internal sealed class ExtensionGoal(int needed) : IShareGoal<ShareReader>
{
    private volatile UriExtension? extension;

    public UriExtension Extension => extension ?? throw new InvalidOperationException("The goal is not met.");

    public int Missing => extension is null ? needed : 0;

    public string Shortfall => $"Found no good share of the {needed} needed.";

    public bool Wants(int shareNumber) => true;

    public async Task AttemptAsync(ShareReader share, CancellationToken cancellation) =>
        extension = await share.ReadExtensionAsync().WaitAsync(cancellation);
}
