using Tahoe.Client.Immutable.Download;
using Tahoe.Client.Immutable.Upload;
using Tahoe.Client.Placement;
using Tahoe.Core.Caps;
using Tahoe.Core.Grid;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Checking;

/// <summary>Checks an immutable file, and repairs it from its ciphertext.</summary>
/// <remarks>Nobody can delete an immutable share, so a corrupt one stays, and its replacement goes to another server.</remarks>
internal sealed class ChkCheck(GridContext grid, ChkVerifyCap cap, CheckOptions options) : FileCheck
{
    // A share never changes, so the inspection after a repair reads only those without a verdict.
    private readonly Dictionary<(string Server, int Number), ShareCheck> verdicts = [];
    private ServerCheck[] found = [];

    public override async Task<CheckResult> InspectAsync(CancellationToken cancellation)
    {
        var listings = await Task.WhenAll((await grid.ServersForAsync(cap.StorageIndex, cancellation)).Select(server => ListAsync(server, cancellation)));
        ShareReader[] fresh =
        [
            .. from listing in listings
               from number in listing.Numbers
               where verdicts.GetValueOrDefault((listing.Server.Id, number))?.Health is null or ShareHealth.Unread
               select new ShareReader(grid, cap, listing.Server, number, cancellation),
        ];
        await VerifyAllAsync(options.Verify ? fresh : [], share => share.IsSoundAsync(whole: true), cancellation);
        Array.ForEach(fresh, share => verdicts[(share.Server.Id, share.Number)] = Judge(share));

        found = [.. listings.Select(listing => new ServerCheck(listing.Server, [.. listing.Numbers.Select(number => verdicts[(listing.Server.Id, number)])], listing.Failure))];
        var result = new CheckResult { Index = cap.StorageIndex, Needed = cap.Needed, Total = cap.Total, Servers = found };
        return result.GoodShares >= cap.Needed ? result with { RecoverableVersions = 1 } : result with { UnrecoverableVersions = 1 };
    }

    public override async Task RepairAsync(CancellationToken cancellation)
    {
        await using var download = await ChkDownload.OpenAsync(grid, cap, cancellation);
        await new ChkPublisher(grid).ReplenishAsync(cap, download.Segmentation, download.CopyCiphertextAsync, Describe, cancellation);
    }

    private void Describe(Candidate server)
    {
        var known = Array.Find(found, each => each.Server.Id == server.Server.Id);
        if (known?.Failure is { } failure)
        {
            server.Fail(failure);
        }

        server.Asked = known is not null;
        foreach (var share in known?.Shares ?? [])
        {
            (share.Health == ShareHealth.Good ? server.Held : server.Unusable).Add(share.Number);
        }

        server.Proven.UnionWith(options.Verify ? server.Held : []);
    }

    private async Task<(GridServer Server, int[] Numbers, string? Failure)> ListAsync(GridServer server, CancellationToken cancellation)
    {
        var (numbers, failure) = await grid.AskAsync(timeout => server.Storage.ListSharesAsync(ShareKind.Immutable, cap.StorageIndex, timeout), cancellation);
        return (server, numbers?.Where(number => number >= 0 && number < cap.Total).Order().ToArray() ?? [], failure);
    }
}
