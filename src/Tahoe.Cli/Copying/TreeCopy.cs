using System.Runtime.CompilerServices;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.Terminal;
using Tahoe.Core.Limits;

namespace Tahoe.Cli.Copying;

/// <summary>Copies files and trees into a directory. What cannot be copied is reported and left out.</summary>
/// <remarks>All sources are listed before anything is written, so a copy into its own source ends.</remarks>
/// <param name="filedAs">The name under which the target would keep a given one.</param>
internal sealed class TreeCopy(TransferProgress progress, TextWriter notes, Func<string, string> filedAs)
{
    private const int PlanBytesPerItem = 512;

    private readonly Folder root = new("the target");
    private readonly HashSet<string> ancestors = [];
    private readonly HashSet<string> visited = [];

    // Forty directories that each link the next twice unfold into 2^40.
    private long roomForRepeats = Heap.Part(4, int.MaxValue);
    private int planned;
    private int copied;
    private int failures;
    private bool namesClash;

    public int Failures => failures;

    public async Task PlanAsync(IEnumerable<CopyItem> sources, CancellationToken cancellation)
    {
        await PlanAsync(root, sources, cancellation);
        if (roomForRepeats < 0)
        {
            throw new CommandException("So many links lead to the same directories that the copy is too large to plan. Copy it in parts.");
        }

        if (namesClash)
        {
            throw new CommandException("Cannot copy multiple files with the same name into the same target directory.");
        }
    }

    public Task RunAsync(ICopyTarget target, CancellationToken cancellation)
    {
        progress.Print(notes, $"starting copy, {planned} files");
        var options = new ParallelOptions { MaxDegreeOfParallelism = GatewayClient.Transfers, CancellationToken = cancellation };
        return Parallel.ForEachAsync(WalkAsync(target, cancellation), options, CopyAsync);
    }

    private async Task PlanAsync(Folder folder, IEnumerable<CopyItem> items, CancellationToken cancellation)
    {
        foreach (var item in items.TakeWhile(_ => roomForRepeats >= 0))
        {
            cancellation.ThrowIfCancellationRequested();
            await TryAsync(item.Shown, () => item.IsDirectory ? PlanDirectoryAsync(folder, item, cancellation) : PlanFile(folder, item));
        }
    }

    private async Task PlanDirectoryAsync(Folder parent, CopyItem directory, CancellationToken cancellation)
    {
        if (ancestors.Contains(directory.Identity))
        {
            throw new CommandException("It is a link to a directory that holds it.");
        }

        var children = (await directory.ListAsync(cancellation)).ToList();
        roomForRepeats -= visited.Add(directory.Identity) ? 0 : children.Sum(child => PlanBytesPerItem + (2L * child.Shown.Length));

        // A bare cap or alias stands for its contents.
        var folder = parent;
        if (directory.Name is not null)
        {
            var name = filedAs(directory.Name);
            namesClash |= parent.Files.ContainsKey(name);
            parent.Folders.TryAdd(name, new(directory.Shown));
            folder = parent.Folders[name];
        }

        ancestors.Add(directory.Identity);
        await PlanAsync(folder, children, cancellation);
        ancestors.Remove(directory.Identity);
    }

    private Task PlanFile(Folder folder, CopyItem item)
    {
        if (item.IsFile)
        {
            var name = filedAs(item.Name!);
            namesClash |= folder.Folders.ContainsKey(name) || !folder.Files.TryAdd(name, item);
            planned++;
            progress.Expect(item.Size);
        }
        else
        {
            // Python Tahoe passes over these too, and succeeds: they hold no data.
            progress.Warn(item is LocalItem
                ? $"WARNING: left out {Quoting.Quoted(item.Shown)}: it is neither a file nor a directory."
                : throw new CommandException("It is an unknown object, which the gateway cannot read."));
        }

        return Task.CompletedTask;
    }

    // A directory's subdirectories are made before its files start, so that no two requests change it at once.
    private async IAsyncEnumerable<Job> WalkAsync(ICopyTarget top, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var waiting = new Stack<(Folder, ICopyTarget)>([(root, top)]);
        while (waiting.TryPop(out var next))
        {
            var (folder, target) = next;
            foreach (var (name, child) in folder.Folders)
            {
                await TryAsync(child.Shown, async () => waiting.Push((child, await target.EnterAsync(name, cancellation))));
            }

            foreach (var (name, file) in folder.Files)
            {
                yield return new(name, file, folder, target);
            }
        }
    }

    private async ValueTask CopyAsync(Job job, CancellationToken cancellation)
    {
        await TryAsync(job.File.Shown, async () =>
        {
            using var source = await job.File.OpenAsync(progress, cancellation);
            await job.Target.StoreAsync(job.Name, source, cancellation);
            progress.Print(notes, $"{Interlocked.Increment(ref copied)}/{planned} files");
        });
        if (job.Folder.CountOneDone())
        {
            await TryAsync(job.Folder.Shown, () => job.Target.FinishAsync(cancellation));
        }
    }

    // Without a gateway, nothing else would succeed either.
    private async Task TryAsync(string shown, Func<Task> step)
    {
        try
        {
            await step();
        }
        catch (Exception error) when (error is (CommandException and not GatewayException { Status: null }) or IOException or UnauthorizedAccessException)
        {
            Interlocked.Increment(ref failures);
            progress.Warn($"WARNING: cannot copy {Quoting.Quoted(shown)}: {error.Message}");
        }
    }

    private sealed record Job(string Name, CopyItem File, Folder Folder, ICopyTarget Target);

    private sealed class Folder(string shown)
    {
        private int done;

        public string Shown => shown;

        public Dictionary<string, CopyItem> Files { get; } = [];

        public Dictionary<string, Folder> Folders { get; } = [];

        /// <returns>True for the last of its files.</returns>
        public bool CountOneDone() => Interlocked.Increment(ref done) == Files.Count;
    }
}
