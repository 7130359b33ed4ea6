using Tahoe.Cli.Gateway;
using Tahoe.Cli.Transfers;

namespace Tahoe.Cli.Copying;

/// <summary>The last argument of cp. If it does not exist yet, it may become a file or a directory.</summary>
internal sealed class Destination
{
    public Destination(string path)
    {
        (Exists, IsDirectory) = (Path.Exists(path), Directory.Exists(path));
        WriteAsync = (source, cancellation) => LocalTarget.SaveAsync(path, source, cancellation);
        OpenDirectoryAsync = (named, _) => Task.FromResult<ICopyTarget>(LocalTarget.Create(path, named));
    }

    public Destination(GatewayClient gateway, RemotePath place, RemoteEntry? entry)
    {
        (Exists, IsDirectory) = (entry is not null, entry is { IsDirectory: true });
        WriteAsync = (source, cancellation) => GridTarget.PutAsync(gateway, place, source, cancellation);
        OpenDirectoryAsync = async (_, cancellation) => entry is null ? await GridTarget.CreateAsync(gateway, place, cancellation) : GridTarget.Of(gateway, entry);
    }

    public bool Exists { get; }

    public bool IsDirectory { get; }

    public Func<FileSource, CancellationToken, Task> WriteAsync { get; }

    /// <summary>Takes the names of the sources that have one.</summary>
    public Func<string[], CancellationToken, Task<ICopyTarget>> OpenDirectoryAsync { get; }
}
