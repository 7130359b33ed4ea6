using System.Text.Json;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.LocalFiles;
using Tahoe.Cli.Terminal;
using Tahoe.Cli.Transfers;

namespace Tahoe.Cli.Backups;

/// <summary>Stores a tree as immutable directories, reusing what the database remembers.</summary>
/// <remarks>Files go up side by side, but are recorded and reported in order, so only one task ever uses the database.</remarks>
internal sealed class Snapshot(GatewayClient gateway, BackupDatabase database, TransferProgress progress, TextWriter notes, bool trustTimes)
{
    // How many items may be started beyond the one that is awaited.
    private const int Window = 256;

    /// <param name="items">Each directory comes after all that it holds.</param>
    /// <param name="finished">Told how many items are done, after each.</param>
    public async Task StoreAsync(List<BackupItem> items, Action<int> finished, CancellationToken cancellation)
    {
        await DoubtAnotherGridAsync(cancellation);
        progress.Expect(items.Where(item => item.Entry.IsFile).Sum(item => item.Entry.Size));
        using var abandon = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        using var slots = new SemaphoreSlim(GatewayClient.Transfers);
        var started = new Queue<Task<string?>>();
        try
        {
            foreach (var (position, item) in items.Index())
            {
                cancellation.ThrowIfCancellationRequested();
                while (started.Count < Math.Min(Window, items.Count - position))
                {
                    started.Enqueue(items[position + started.Count] is { Entry.IsFile: true, Warning: null } file
                        ? StoreFileAsync(items[^1], file, trustTimes ? database.FindFile(file.FullName, file.Entry) : null, slots, abandon.Token)
                        : Task.FromResult<string?>(null));
                }

                var checkedCap = await started.Dequeue();
                if (item.Warning is not null)
                {
                    progress.Warn($"WARNING: {item.Warning}");
                }
                else if (item.Entry.IsFile)
                {
                    RecordFile(item, checkedCap);
                }
                else
                {
                    await StoreDirectoryAsync(item, cancellation);
                }

                finished(position + 1);
            }
        }
        finally
        {
            await abandon.CancelAsync();
            await ((Task)Task.WhenAll(started)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    // The database does not say which grid it speaks of. One that lacks what was seen last may lack anything.
    private async Task DoubtAnotherGridAsync(CancellationToken cancellation)
    {
        var checks = await Task.WhenAll(database.LastSeen().Select(cap => CheckAsync(cap, cancellation)));
        if (Array.Exists(checks, results => results.Number("count-shares-good") is null or 0))
        {
            database.ForgetChecks();
        }
    }

    /// <returns>The cap that was checked, if one was.</returns>
    private async Task<string?> StoreFileAsync(BackupItem root, BackupItem file, Remembered? known, SemaphoreSlim slots, CancellationToken cancellation)
    {
        await slots.WaitAsync(cancellation);
        try
        {
            if (await TryReuseAsync(file, known, cancellation))
            {
                progress.Expect(-file.Entry.Size);
            }
            else
            {
                using var source = FileSource.Of(LocalFile.OpenRegular(file.FullName, root.FullName), file.FullName, progress);
                file.Entry = source.Opened;
                file.Cap = await gateway.CapAsync(HttpMethod.Put, "uri", source, $"Error while storing {Quoting.Quoted(file.FullName)}", cancellation);
            }
        }
        catch (Exception error) when (error is (CommandException and not GatewayException) or (IOException and not HttpIOException) or UnauthorizedAccessException)
        {
            // A fault of the grid, by contrast, ends the backup: a snapshot that lacks readable files must not become the latest.
            file.Skip(error);
        }
        finally
        {
            slots.Release();
        }

        return file.WasChecked ? known?.Cap : null;
    }

    private void RecordFile(BackupItem file, string? checkedCap)
    {
        NoteCheck(checkedCap);
        var shown = Quoting.Quoted(file.FullName);
        progress.Print(notes, file.WasReused ? $"skipping {shown}.." : $"uploading {shown}..\n {Quoting.QuotedIfNeeded(file.FullName)} -> {file.Cap}");
        if (!file.WasReused)
        {
            // With the times from before it was read, so that the next backup sees a change made since.
            database.RecordFile(file.FullName, file.Entry, file.Cap!);
        }
        else if (file.WasChecked)
        {
            database.RecordFileHealthy(file.Cap!);
        }
    }

    private async Task StoreDirectoryAsync(BackupItem directory, CancellationToken cancellation)
    {
        var children = directory.Children.FindAll(child => child.Cap is not null);
        var hash = BackupDatabase.HashOf(children.Select(child => (child.Name, child.Cap!)));
        var known = database.FindDirectory(hash);
        NoteCheck(known is { NeedsCheck: true } ? known.Cap : null);
        var reused = await TryReuseAsync(directory, known, cancellation);
        progress.Print(notes, $" {(reused ? "re-using old" : "creating")} directory for {Quoting.Quoted(directory.FullName)}");
        if (!reused)
        {
            var links = new NewLinks();
            children.ForEach(child => links.Add(child.Name, child.Entry.IsDirectory, writeCap: null, child.Cap, child.Metadata()));
            directory.Cap = await gateway.CapAsync(HttpMethod.Post, "uri?t=mkdir-immutable", links.ToContent(), $"Error while storing {Quoting.Quoted(directory.FullName)}", cancellation);
            database.RecordDirectory(hash, directory.Cap);
        }
        else if (directory.WasChecked)
        {
            database.RecordDirectoryHealthy(hash, directory.Cap!);
        }
    }

    private void NoteCheck(string? cap)
    {
        if (cap is not null)
        {
            progress.Print(notes, $"checking '{cap}'");
        }
    }

    private async Task<bool> TryReuseAsync(BackupItem item, Remembered? known, CancellationToken cancellation)
    {
        item.WasChecked = known is { NeedsCheck: true };
        item.WasReused = known is not null && (!known.NeedsCheck || (await CheckAsync(known.Cap, cancellation)).Flag("healthy"));
        item.Cap = item.WasReused ? known!.Cap : null;
        return item.WasReused;
    }

    /// <returns>No results if the gateway refuses.</returns>
    private async Task<JsonElement> CheckAsync(string cap, CancellationToken cancellation)
    {
        try
        {
            return (await gateway.JsonAsync(HttpMethod.Post, new RemotePath(cap).Target + "?t=check&output=JSON", "Error", cancellation)).Field("results");
        }
        catch (GatewayException error) when (error.Status is not null)
        {
            return default;
        }
    }
}
