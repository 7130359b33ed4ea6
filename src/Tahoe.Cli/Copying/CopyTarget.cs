using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.LocalFiles;
using Tahoe.Cli.Transfers;

namespace Tahoe.Cli.Copying;

/// <summary>A directory that receives copies.</summary>
internal interface ICopyTarget
{
    /// <summary>Finds or makes a directory within this one.</summary>
    Task<ICopyTarget> EnterAsync(string name, CancellationToken cancellation);

    /// <summary>May be called for several names at once.</summary>
    Task StoreAsync(string name, FileSource source, CancellationToken cancellation);

    /// <summary>Makes the stored files appear, if they have not yet.</summary>
    Task FinishAsync(CancellationToken cancellation);
}

/// <param name="named">The names that the command's own arguments give. Only links with these names are followed.</param>
internal sealed class LocalTarget(string path, string[] named) : ICopyTarget
{
    public static LocalTarget Create(string path, string[] named)
    {
        if (!Directory.Exists(path) && Path.GetDirectoryName(path) is { } parent)
        {
            Create(parent, []);
            Directory.CreateDirectory(path);
            LocalFile.FlushDirectory(parent);
        }

        return new(path, named);
    }

    public static async Task SaveAsync(string path, FileSource source, CancellationToken cancellation)
    {
        using var destination = DownloadDestination.Open(path);
        await source.SaveAsync(destination, cancellation);
    }

    public Task<ICopyTarget> EnterAsync(string name, CancellationToken cancellation) => Task.FromResult<ICopyTarget>(Create(PathOf(name), []));

    public Task StoreAsync(string name, FileSource source, CancellationToken cancellation) => SaveAsync(PathOf(name), source, cancellation);

    public Task FinishAsync(CancellationToken cancellation) => Task.CompletedTask;

    // A name in the grid may be any text, and must not lead out of this directory.
    private string PathOf(string name) => name is "" or "." or ".." || name.AsSpan().ContainsAny('/', '\0')
        ? throw new CommandException("No local file can have that name.")
        : Path.Join(path, name) is var child && !named.Contains(name) && LocalEntry.Find(child, followLinks: false) is { IsLink: true }
        ? throw new CommandException("The target has a symbolic link of that name.")
        : child;
}

internal sealed class GridTarget(GatewayClient gateway, string cap, Dictionary<string, RemoteEntry> existing) : ICopyTarget
{
    private readonly NewLinks links = new();

    public static GridTarget Of(GatewayClient gateway, RemoteEntry directory) =>
        new(gateway, directory.WriteCap ?? throw new CommandException("The target directory is read-only."), directory.Children);

    public static async Task<GridTarget> CreateAsync(GatewayClient gateway, RemotePath place, CancellationToken cancellation) =>
        new(gateway, await gateway.MakeDirectoryAsync(place, cancellation), []);

    public static Task<string> PutAsync(GatewayClient gateway, RemotePath? place, FileSource source, CancellationToken cancellation) =>
        gateway.CapAsync(HttpMethod.Put, place?.Target ?? "uri", source, "Error during PUT", cancellation);

    public async Task<ICopyTarget> EnterAsync(string name, CancellationToken cancellation) => existing.GetValueOrDefault(name) switch
    {
        null => await CreateAsync(gateway, new(cap, name), cancellation),
        { IsDirectory: true, BestCap: { } child } => Of(gateway, await gateway.DescribeAsync(new(child), cancellation)),
        _ => throw new CommandException("The target has something of that name that is not a directory."),
    };

    public async Task StoreAsync(string name, FileSource source, CancellationToken cancellation)
    {
        switch (existing.GetValueOrDefault(name))
        {
            case { IsDirectory: true }:
                throw new CommandException("The target has a directory of that name.");
            case { IsMutable: true }:
                // In place, so that its cap stays good.
                await PutAsync(gateway, new(cap, name), source, cancellation);
                break;
            default:
                var stored = await PutAsync(gateway, place: null, source, cancellation);
                links.Add(name, isDirectory: false, writeCap: null, stored);
                break;
        }
    }

    public Task FinishAsync(CancellationToken cancellation) => links.Count == 0 ? Task.CompletedTask : gateway.LinkAsync(cap, links, cancellation);
}
