using Microsoft.Extensions.Logging;
using Tahoe.Client.Mutable.Download;
using Tahoe.Client.Mutable.Surveys;
using Tahoe.Client.Placement;
using Tahoe.Core.Mutable;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Mutable.Upload;

/// <param name="Wrote">Whether an earlier attempt sent shares, so that the best version may already have the change.</param>
internal sealed record WriteAttempt(ShareMap Map, VersionComposer Composer, bool Wrote);

/// <summary>Takes a file from one version to the next: survey, compose, publish, and again after a collision. The caller holds the file's turn.</summary>
internal static partial class MutableWriter
{
    private const int MaxAttempts = 12;
    private const int MaxFailedReads = 4;

    /// <param name="mayExist">Whether the key came from outside, and so may have been used before.</param>
    public static async Task<MutableWrite> CreateAsync(MutableFile file, SigningKey key, bool mayExist, NewContents contents, CancellationToken cancellation)
    {
        var map = mayExist
            ? await Survey.TakeAsync(file, SurveyPurpose.Write, null, cancellation)
            : new(file, [.. (await file.Grid.ServersForAsync(file.Index, cancellation)).Select(server => new Slot(server, []))], null, null);
        if (map.Signed.Any(share => share.Version != file.Memory.Abandoned || share.Version!.Sequence > 1))
        {
            throw new UncoordinatedWriteException($"A file with this private key exists already, at storage index {file.Index}.");
        }

        file.Memory.Key = key;
        using var encoded = await new VersionComposer(map, key, cancellation).FromAsync(contents);
        var publication = await PublishAsync(map, encoded, firstAlone: false, cancellation);
        return publication.Collided ? throw Collision(file) : Conclude(file, publication, encoded.Version);
    }

    /// <param name="buildsOnCurrent">Whether the new version derives from the best one, which must then be the newest that can exist.</param>
    /// <param name="compose">Gives null to leave the file as it is.</param>
    public static async Task<MutableWrite> ChangeAsync(
        MutableFile file, bool buildsOnCurrent, Func<WriteAttempt, Task<EncodedVersion?>> compose, CancellationToken cancellation)
    {
        EncodedVersion? sent = null;
        ShareMap? map = null;
        ulong baseSequence = 0;
        try
        {
            for (int attempt = 0, failedReads = 0; attempt < MaxAttempts; attempt++)
            {
                // After a collision this client may hold the only whole version, so it looks before it gives up.
                if (attempt > 0)
                {
                    await file.Grid.BackOffAsync(attempt - 1, CancellationToken.None);
                }

                var earlier = map;
                map = await Survey.TakeAsync(file, SurveyPurpose.Write, earlier, sent is null ? cancellation : CancellationToken.None);
                if (sent is not null)
                {
                    map.YieldToRival(sent.Version, baseSequence);
                }

                // Only a wreck that holds shares of ours, and that has come to rest, is ours to mend: otherwise a later write may be under way.
                var isRescue = sent is { IsWhole: true } && map.Best is null && map.HiddenVersion() is null && map.SharesOf(sent.Version) > 0;
                if (isRescue && !map.IsSameAs(earlier))
                {
                    continue;
                }

                try
                {
                    if (!isRescue)
                    {
                        if (await ComposeAsync(map, buildsOnCurrent, compose, sent is not null, cancellation) is not { } next)
                        {
                            var spread = Spread.Of(map[map.Best!].Select(share => (share.Server.Id, share.Number)));
                            return new(file.WriteCap, map.Best!, spread.Shares, spread.Happiness, null);
                        }

                        sent?.Dispose();
                        (sent, baseSequence) = (next, map.Best?.Sequence ?? 0);
                    }
                }
                catch (Exception error) when (error is NotEnoughSharesException or UnrecoverableFileException && map.MayImprove && ++failedReads < MaxFailedReads)
                {
                    continue;
                }

                var publication = await PublishAsync(map, sent!, firstAlone: attempt > 0, isRescue ? CancellationToken.None : cancellation);

                // Shares that missed a patch can only be replaced whole.
                if (!publication.Collided && (sent!.IsWhole || publication.Spread.Shares == sent.Version.Total))
                {
                    return Conclude(file, publication, sent.Version);
                }
            }

            throw Collision(file);
        }
        finally
        {
            sent?.Dispose();
        }
    }

    public static UncoordinatedWriteException Collision(MutableFile file) =>
        new($"Another writer changed storage index {file.Index} at the same time. Read it to see which change stands.");

    private static async Task<EncodedVersion?> ComposeAsync(
        ShareMap map, bool buildsOnCurrent, Func<WriteAttempt, Task<EncodedVersion?>> compose, bool wrote, CancellationToken cancellation)
    {
        if (buildsOnCurrent ? map.Best is null : !map.Signed.Any())
        {
            throw map.Unrecoverable();
        }

        if (buildsOnCurrent)
        {
            map.RequireNothingHidden();
        }

        return await compose(new(map, new(map, await KeyGoal.FindAsync(map, cancellation), cancellation), wrote));
    }

    private static async Task<Publication> PublishAsync(ShareMap map, EncodedVersion encoded, bool firstAlone, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        var memory = map.File.Memory;
        var signature = encoded.Seal(checked(memory.HighestSequence + 1));
        memory.NoteSigned(encoded.Version, signature);
        memory.Abandoned = encoded.Version;
        var publication = new Publication(map, encoded);
        await publication.RunAsync(firstAlone);
        return publication;
    }

    private static MutableWrite Conclude(MutableFile file, Publication publication, MutableVersion version)
    {
        var (spread, happy) = (publication.Spread, file.Grid.Options.Encoding.Happy);
        if (spread.Shares < version.Needed)
        {
            throw new NotEnoughServersException(publication.Report($"The servers took {spread.Shares} of the file's shares, and {version.Needed} are needed to read it."));
        }

        file.Grid.Counters.Published.AddFile(version.Size);
        file.Memory.Abandoned = null;
        file.Memory.NoteRecoverable(publication.Sighting);
        string? warning = null;
        if (spread.Happiness < Math.Min(happy, version.Total))
        {
            warning = $"Different shares are on only {spread.Happiness} servers, and shares.happy is {happy}.";
            LogUnhappy(file.Grid.Log, version, file.Index, publication.Report(warning));
        }

        return new(file.WriteCap, version, spread.Shares, spread.Happiness, warning);
    }

    [LoggerMessage(LogLevel.Warning, "Version {Version} of {Index} is stored, but poorly spread. {Report}")]
    private static partial void LogUnhappy(ILogger log, MutableVersion version, StorageIndex index, string report);
}
