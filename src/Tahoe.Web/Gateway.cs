using Microsoft.AspNetCore.Http;
using Tahoe.Client;
using Tahoe.Client.Directories;
using Tahoe.Core.Caps;
using Tahoe.Web.Directories;
using Tahoe.Web.Errors;
using Tahoe.Web.Status;

namespace Tahoe.Web;

/// <summary>The grid as one request sees it: behind the blacklist, and listed on the status page.</summary>
internal sealed class Gateway(GridClient client, WebApiOptions options, TransferLog transfers, Listings listings, HttpResponse response)
{
    private const string WarningHeader = "X-Tahoe-Warning";

    public GridClient Client => client;

    public GridDirectories Directories => field ??= client.Directories.Warning(Warn);

    public MutableFormat DirectoryFormat => options.DirectoryFormat;

    public TransferLog Transfers => transfers;

    public Listings Listings => listings;

    /// <summary>Why the blacklist forbids a cap, or null.</summary>
    public string? Prohibition(Cap? cap) => cap?.Index is { } index ? options.Prohibition(index) : null;

    public void RequireAllowed(Cap? cap)
    {
        if (Prohibition(cap) is { } reason)
        {
            throw new WebError(StatusCodes.Status403Forbidden, $"Access Prohibited: {reason}");
        }
    }

    /// <summary>Tells the caller of a write that succeeded, but on too few servers.</summary>
    public void Warn(string? warning)
    {
        if (warning is not null)
        {
            response.Headers[WarningHeader] = string.Concat(warning.Take(1000).Select(letter => letter is >= ' ' and <= '~' ? letter : ' '));
        }
    }

    public Task<DirectoryTable> ListAsync(DirectoryCap directory, CancellationToken cancellation) => ListAsync(directory, current: false, cancellation);

    /// <summary>Lists a directory on a request's path. A change is not sent down a link that is known to be out of date.</summary>
    public Task<DirectoryTable> PassThroughAsync(DirectoryCap directory, CancellationToken cancellation) =>
        ListAsync(directory, current: response.HttpContext.Request.Method is not ("GET" or "HEAD"), cancellation);

    /// <summary>Lists a change to a directory on the status page while it runs.</summary>
    public async Task<T> ChangeAsync<T>(DirectoryCap directory, Func<Task<T>> change)
    {
        Task<T>? started = null;
        await ChangeAsync(directory, Task () => started = change());
        return await started!;
    }

    public async Task ChangeAsync(DirectoryCap directory, Func<Task> change)
    {
        using var transfer = transfers.Start(TransferKind.Publish, directory);
        await change();
        transfer.Finish();
    }

    /// <returns>The link that it replaced, if any.</returns>
    public Task<Link?> LinkAsync(DirectoryCap directory, NewLink link, Replace replace, CancellationToken cancellation) =>
        ChangeAsync(directory, () => Directories.LinkAsync(directory, link, replace, cancellation));

    private async Task<DirectoryTable> ListAsync(DirectoryCap directory, bool current, CancellationToken cancellation)
    {
        if (directory.File is LiteralCap)
        {
            return await Directories.ReadAsync(directory, cancellation);
        }

        using var transfer = transfers.Start(directory.IsMutable ? TransferKind.Retrieve : TransferKind.Download, directory);
        var table = await (current ? Directories.ReadCurrentAsync(directory, cancellation) : Directories.ReadAsync(directory, cancellation));
        transfer.Finish(directory, table.Size);
        return table;
    }
}
