using System.Collections.Immutable;
using System.Runtime.CompilerServices;
using System.Text;
using Tahoe.Client.Directories;
using Tahoe.Core.Caps;
using Tahoe.Core.Hashing;

namespace Tahoe.Client.Traversal;

/// <summary>An object that a walk reached, with the first path to it.</summary>
public sealed record Visit(ImmutableList<string> Path, LinkTarget Target);

/// <summary>Visits everything that a directory leads to, each object once, whatever cycles there are. Good for one walk.</summary>
/// <remarks>A directory comes before it is read. Then come its unknown children, its files, and its subdirectories, depth first.</remarks>
/// <param name="mayEnter">A directory that it refuses is visited, but not read.</param>
public sealed class TreeWalk(GridDirectories directories, DirectoryCap root, Func<DirectoryCap, bool> mayEnter)
{
    private const int InspectionsAtOnce = 8;

    private readonly HashSet<Hash> seen = [];

    public TreeStatistics Statistics { get; } = new();

    /// <exception cref="GridException">The directory that was visited last cannot be read.</exception>
    public async IAsyncEnumerable<Visit> VisitAsync([EnumeratorCancellation] CancellationToken cancellation)
    {
        var waiting = new Stack<Visit>([new([], new(root))]);
        _ = IsNew(root);
        while (waiting.TryPop(out var visit))
        {
            cancellation.ThrowIfCancellationRequested();
            Statistics.Add(visit.Target);
            yield return visit;
            if (visit.Target.Cap is DirectoryCap directory && mayEnter(directory))
            {
                var table = await directories.ReadAsync(directory, cancellation);
                var links = table.Links.ToList();
                Statistics.AddTable(table.Size, links.Count);
                var unseen = links.Where(link => IsNew(link.Target.Cap)).OrderBy(link => link.Target.Cap switch { null => 0, FileCap => 1, _ => 2 });
                foreach (var link in unseen.Reverse())
                {
                    waiting.Push(new(visit.Path.Add(link.Name), link.Target));
                }
            }
        }
    }

    /// <summary>Runs <paramref name="inspect"/> on several files at once, and yields the results in the order of the walk.</summary>
    /// <remarks>A directory's inspection ends before it is read, because it may be a repair.</remarks>
    public async IAsyncEnumerable<T> InspectAsync<T>(Func<Visit, CancellationToken, Task<T>> inspect, [EnumeratorCancellation] CancellationToken cancellation)
    {
        using var abandoned = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var running = new Queue<Task<T>>();
        try
        {
            await foreach (var visit in VisitAsync(cancellation))
            {
                running.Enqueue(inspect(visit, abandoned.Token));
                while (running.Count > (visit.Target.Cap is DirectoryCap ? 0 : InspectionsAtOnce - 1))
                {
                    yield return await running.Dequeue();
                }
            }

            while (running.TryDequeue(out var inspection))
            {
                yield return await inspection;
            }
        }
        finally
        {
            await abandoned.CancelAsync();
            await Task.WhenAll(running.Cast<Task>()).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    // Literal and unknown objects have no verify cap, and count each time. A hash takes a tenth of a cap's memory.
    private bool IsNew(Cap? cap) => cap?.Verifier is not { } verifier || seen.Add(TaggedHasher.Of("visited"u8, Encoding.ASCII.GetBytes(verifier.Text)));
}
