using System.Net;

namespace Tahoe.Cli.Gateway;

/// <summary>The web API's directory operations that several commands use.</summary>
internal static class DirectoryRequests
{
    public static async Task<RemoteEntry> DescribeAsync(this GatewayClient gateway, RemotePath place, CancellationToken cancellation) =>
        new(await gateway.JsonAsync(HttpMethod.Get, place.Target + "?t=json", "Error during GET", cancellation));

    /// <returns>Null if nothing has that name.</returns>
    public static Task<RemoteEntry?> FindAsync(this GatewayClient gateway, RemotePath place, CancellationToken cancellation) =>
        UnlessAbsentAsync(gateway.DescribeAsync(place, cancellation));

    /// <returns>The strongest cap that the path gives, or null if nothing has that name.</returns>
    public static Task<string?> FindCapAsync(this GatewayClient gateway, RemotePath place, CancellationToken cancellation) =>
        UnlessAbsentAsync(gateway.CapAsync(HttpMethod.Get, place.Target + "?t=uri", body: null, "Error during GET", cancellation));

    /// <summary>Makes a directory and those above it. One that exists is kept.</summary>
    /// <param name="place">Null for a directory that is linked nowhere.</param>
    /// <returns>Its cap.</returns>
    public static Task<string> MakeDirectoryAsync(this GatewayClient gateway, RemotePath? place, CancellationToken cancellation, string? format = null) =>
        gateway.CapAsync(HttpMethod.Post, $"{place?.Target ?? "uri"}?t=mkdir{(format is null ? "" : "&format=" + format)}", body: null, "Error during mkdir", cancellation);

    public static async Task<string> FindOrMakeDirectoryAsync(this GatewayClient gateway, RemotePath place, CancellationToken cancellation) =>
        await gateway.FindCapAsync(place, cancellation) ?? await gateway.MakeDirectoryAsync(place, cancellation);

    /// <summary>Replaces links to files, but answers 409 Conflict where a name belongs to a directory.</summary>
    public static Task LinkAsync(this GatewayClient gateway, string directoryCap, NewLinks links, CancellationToken cancellation) =>
        gateway.TextAsync(HttpMethod.Post, new RemotePath(directoryCap).Target + "?t=set_children&replace=only-files", links.ToContent(), "Error while linking", cancellation);

    private static async Task<T?> UnlessAbsentAsync<T>(Task<T> request)
        where T : class
    {
        try
        {
            return await request;
        }
        catch (GatewayException error) when (error.Status == HttpStatusCode.NotFound)
        {
            return null;
        }
    }
}
