using Tahoe.Core.Shares;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;
using Tahoe.Node.Running;
using Tahoe.Storage.Blacklists;

namespace Tahoe.Node.Servers;

/// <summary>Edits a node's blacklist. Editors take turns, a running node sees the old file or the new, and comments stay.</summary>
public sealed class BlacklistEditor
{
    private static readonly TimeSpan LockWait = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan LockRetry = TimeSpan.FromMilliseconds(20);

    private readonly string path;

    public BlacklistEditor(NodeDirectory directory)
    {
        NodeKind.Of(directory);

        // Several nodes may link to one list.
        var file = new FileInfo(directory.PathOf(BlacklistFile.Name));
        path = (file.LinkTarget is null ? file : file.ResolveLinkTarget(returnFinalTarget: true)!).FullName;
    }

    /// <exception cref="NodeException">A line is malformed, so a running node would ignore any change.</exception>
    public IReadOnlyList<BlacklistLine> Read()
    {
        var lines = BlacklistLine.ParseAll(TextFile.Read(path) ?? "");
        return lines.Index().FirstOrDefault(line => line.Item.IsMalformed) is (var position, not null)
            ? throw new NodeException($"{path}, line {position + 1}: expected a storage index and a reason. Mend that line first.")
            : lines;
    }

    /// <summary>Lists an index, or changes its reason.</summary>
    public Task AddAsync(StorageIndex index, string reason, CancellationToken cancellation) =>
        reason.Any(letter => char.IsControl(letter) || letter is '\u2028' or '\u2029') || string.IsNullOrWhiteSpace(reason)
            ? throw new NodeException("Give a reason, on one line.")
            : reason.Contains("URI:", StringComparison.Ordinal) ? throw new NodeException("The reason is logged and shown to clients, so it cannot hold a cap. Add one file at a time.")
            : ReplaceAsync(index, [$"{index} {reason.Trim()}"], cancellation);

    /// <returns>False if the index was not listed.</returns>
    public Task<bool> RemoveAsync(StorageIndex index, CancellationToken cancellation) => ReplaceAsync(index, [], cancellation);

    private async Task<bool> ReplaceAsync(StorageIndex index, string[] added, CancellationToken cancellation)
    {
        await using var turn = await LockAsync(cancellation);
        var lines = Read();
        var listed = lines.Any(line => line.Index == index);
        if (listed || added is not [])
        {
            var texts = lines.Where(line => line.Index != index).Select(line => line.Text).Concat(added);
            DurableFile.Write(path, string.Concat(texts.Select(text => text + "\n")), secret: false);
        }

        return listed;
    }

    private async Task<FileStream> LockAsync(CancellationToken cancellation)
    {
        for (var waited = TimeSpan.Zero; waited < LockWait; waited += LockRetry)
        {
            if (RunLock.TryLock(path + ".lock") is { } held)
            {
                return held;
            }

            await Task.Delay(LockRetry, TimeProvider.System, cancellation);
        }

        throw new NodeException($"Another process is editing {path}.");
    }
}
