using System.Text;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.LocalFiles;
using Tahoe.Cli.Terminal;
using Tahoe.Cli.Transfers;

namespace Tahoe.Cli.Copying;

/// <summary>Something to copy, on this machine or in the grid.</summary>
/// <param name="name">Null for a bare cap or alias.</param>
/// <param name="shown">Its path, for messages.</param>
internal abstract class CopyItem(string? name, string shown)
{
    public string? Name => name;

    public string Shown => shown;

    public abstract bool IsDirectory { get; }

    public abstract bool IsFile { get; }

    /// <summary>Zero where it is not known.</summary>
    public abstract long Size { get; }

    /// <summary>The same for every path to one directory.</summary>
    public abstract string Identity { get; }

    public abstract Task<IEnumerable<CopyItem>> ListAsync(CancellationToken cancellation);

    public abstract Task<FileSource> OpenAsync(TransferProgress progress, CancellationToken cancellation);
}

internal sealed class LocalItem(string path, string shown) : CopyItem(Path.GetFileName(path) is { Length: > 0 } name ? name : null, shown)
{
    private readonly Lazy<LocalEntry?> entry = new(() => LocalEntry.Find(path, followLinks: true));

    public bool Exists => entry.Value is not null;

    public override bool IsDirectory => entry.Value is { IsDirectory: true };

    public override bool IsFile => entry.Value is { IsFile: true };

    public override long Size => entry.Value?.Size ?? 0;

    public override string Identity => $"{entry.Value?.Device}:{entry.Value?.Inode}";

    public override Task<IEnumerable<CopyItem>> ListAsync(CancellationToken cancellation) =>
        Task.FromResult(Directory.GetFileSystemEntries(path).Select(CopyItem (child) => new LocalItem(child, Path.Join(Shown, Path.GetFileName(child)))));

    public override Task<FileSource> OpenAsync(TransferProgress progress, CancellationToken cancellation) =>
        Task.FromResult(FileSource.Of(LocalFile.OpenRegular(path), path, progress));
}

/// <param name="capsOnly">Gives a file's read cap in place of its bytes.</param>
internal sealed class GridItem(GatewayClient gateway, RemotePath place, RemoteEntry entry, string shown, bool capsOnly) : CopyItem(place.Name, shown)
{
    public override bool IsDirectory => entry.IsDirectory;

    public override bool IsFile => entry.IsFile;

    public override long Size => capsOnly ? 0 : entry.Size ?? 0;

    public override string Identity => entry.ReadCap ?? "";

    /// <summary>Shared by a whole tree, where many links may lead to one directory.</summary>
    private Dictionary<string, RemoteEntry> Listings { get => field ??= []; init; }

    public override async Task<IEnumerable<CopyItem>> ListAsync(CancellationToken cancellation)
    {
        var directory = new RemotePath(Identity);
        var listed = Listings[Identity] = Listings.GetValueOrDefault(Identity) ?? await gateway.DescribeAsync(directory, cancellation);
        var prefix = Shown is [.., ':' or '/'] ? Shown : Shown + "/";
        return listed.Children.Select(child => new GridItem(gateway, directory.Child(child.Key), child.Value, prefix + child.Key, capsOnly) { Listings = Listings });
    }

    // A cap spares the gateway a look into the directory, but only the link says that a file is stored compressed.
    public override async Task<FileSource> OpenAsync(TransferProgress progress, CancellationToken cancellation) => capsOnly
        ? FileSource.Of(new MemoryStream(Encoding.UTF8.GetBytes(Identity)), size: null, Shown, progress)
        : await FileSource.FetchAsync(gateway, entry is { ContentEncoding: null, ReadCap: { } cap } ? new(cap) : place, progress, cancellation);
}
