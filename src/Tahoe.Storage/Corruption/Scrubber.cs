using Microsoft.Extensions.Logging;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Background;
using Tahoe.Storage.Containers;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Corruption;

/// <param name="Damaged">Shares found damaged in the current walk, or else in the last one.</param>
public sealed record ScrubProgress(WalkProgress? Walk = null, long Damaged = 0)
{
    public WalkProgress Walk { get; init; } = Walk ?? new();
}

/// <summary>Reads every container against its checksums, and reports damage. It changes no share.</summary>
internal sealed class Scrubber(IShareBackend backend, LeaseDatabase database, StorageOptions options, TimeProvider clock, ILogger logger)
    : Chore("The scrub", TimeSpan.FromMinutes(1), clock, logger)
{
    private const int LargestStep = 1000;

    private static readonly TimeSpan LongestStep = TimeSpan.FromSeconds(10);

    private readonly TimeProvider clock = clock;
    private readonly ILogger logger = logger;
    private readonly Pace pace = new(clock, options.ScrubRate);
    private readonly CorruptionLog findings = new(database, CorruptionSource.Scrub, options.Limits, clock);

    public override async Task<bool> StepAsync(CancellationToken cancellation)
    {
        var (began, started) = (clock.GetUtcNow(), clock.GetTimestamp());
        var before = await database.LoadAsync(SavedStates.Default.ScrubProgress);
        if (options.ScrubRate == 0 || !before.Walk.IsDue(began, options.ScrubInterval))
        {
            return false;
        }

        var reported = (await CorruptionLog.ListAsync(database, CorruptionSource.Scrub)).Select(report => report.Share).ToHashSet();
        var blobs = await backend.WalkAsync(before.Walk.Cursor, cancellation).Take(LargestStep).ToListAsync(cancellation);
        var (done, damaged) = (0, before.Walk.IsUnderWay ? before.Damaged : 0);
        for (; done < blobs.Count && (done == 0 || clock.GetElapsedTime(started) < LongestStep); done++)
        {
            var share = blobs[done].Share;
            if (await ExamineAsync(share, cancellation) is var (kind, damage))
            {
                damaged++;
                logger.ScrubFound(share, damage);
                await findings.AddAsync(kind, share, damage);
            }
            else if (reported.Contains(share))
            {
                await findings.RemoveAsync(share);
            }
        }

        ShareId? through = done < blobs.Count || done == LargestStep ? blobs[done - 1].Share : null;
        var walk = before.Walk.After(began, clock.GetUtcNow(), through, done, blobs.Take(done).Sum(blob => blob.Length));
        await database.Commits.RunAsync(sql => sql.SaveAsync(SavedStates.Default.ScrubProgress, new(walk, damaged)));
        return through is not null;
    }

    protected override Task NoteProblemAsync(string problem) =>
        database.UpdateAsync(SavedStates.Default.ScrubProgress, scrub => scrub with { Walk = scrub.Walk with { Problem = problem } });

    private async Task<(ShareKind Kind, string Damage)?> ExamineAsync(ShareId share, CancellationToken cancellation)
    {
        // Opening a share costs about as much as reading a chunk.
        await pace.SpendAsync(ContainerHeader.ChunkLength, cancellation);
        var kind = ShareKind.Immutable;
        try
        {
            await using var blob = await backend.OpenAsync(share, cancellation);
            if (blob is null)
            {
                return null;
            }

            if (await Container.ReadHeaderAsync(blob, cancellation) is not { } header)
            {
                return (kind, "The container's header is damaged.");
            }

            kind = header.Kind;
            return await new Container(blob, header).FindDamageAsync(bytes => pace.SpendAsync(bytes, cancellation), cancellation) is { } damage ? (kind, damage) : null;
        }
        catch (StorageServerException error) when (error.Failure == StorageFailure.Broken)
        {
            return (kind, $"The container cannot be read. {error.Message}");
        }
    }
}
