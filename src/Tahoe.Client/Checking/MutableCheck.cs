using Tahoe.Client.Mutable.Download;
using Tahoe.Client.Mutable.Surveys;
using Tahoe.Client.Mutable.Upload;
using Tahoe.Core.Mutable;

namespace Tahoe.Client.Checking;

/// <summary>Checks a mutable file, and repairs it by making the missing shares of its best version again.</summary>
/// <remarks>A repair signs nothing. With a new sequence number, old contents could outrank a newer version whose servers are away.</remarks>
internal sealed class MutableCheck(MutableFile file, CheckOptions options) : FileCheck
{
    private const string HowToForce = "`tahoe check --repair --force` gives it up.";

    private ShareMap? found;

    public override string? Obstacle => file.Cap.IsWriteable ? null : "Repairing a mutable file takes its write cap.";

    public override async Task<CheckResult> InspectAsync(CancellationToken cancellation)
    {
        ShareMap surveyed;
        using (await file.Grid.Turns.EnterAsync(file.Index, cancellation))
        {
            // Half way through a write of this client's, any file would look unhealthy.
            surveyed = await Survey.TakeAsync(file, SurveyPurpose.Check, null, cancellation);
            await VerifyAllAsync(options.Verify ? surveyed.Signed : [], share => share.VerifyAsync(cancellation), cancellation);
        }

        var map = found = surveyed.WithoutFaulty();
        var (counted, recoverable) = (map.Best ?? (map.Versions is [var newest, ..] ? newest : null), map.Versions.Count(map.IsRecoverable));
        var shape = counted ?? map.Signed.FirstOrDefault()?.Version;
        return new()
        {
            Index = file.Index,
            IsMutable = true,
            Needed = shape?.Needed ?? file.Grid.Options.Encoding.Needed,
            Total = shape?.Total ?? file.Grid.Options.Encoding.Total,
            Version = counted,
            Hidden = map.HiddenVersion(),
            RecoverableVersions = recoverable,
            UnrecoverableVersions = map.Versions.Count - recoverable,
            Servers = [.. map.Slots.Select(slot =>
                new ServerCheck(slot.Server, [.. slot.Shares.OrderBy(share => share.Number).Select(share => Judge(share, share.Version, counted))], slot.Failure))],
        };
    }

    public override bool NeedsRepair(CheckResult result) => base.NeedsRepair(result) || result.SharesThatAre(ShareHealth.Corrupt).Any();

    public override async Task RepairAsync(CancellationToken cancellation)
    {
        // The file may have changed since the inspection, whose proofs of damage count only for the versions that it saw.
        using var turn = await file.Grid.Turns.EnterAsync(file.Index, cancellation);
        var map = await Survey.TakeAsync(file, SurveyPurpose.Check, found, cancellation);
        var best = map.Best ?? throw map.Unrecoverable();
        if (!options.Force && map.HiddenVersion() is { } hidden)
        {
            throw new UnrecoverableFileException($"Version {hidden} is newer than {best}, and may be whole on servers that are out of reach. {HowToForce}");
        }

        using var encoded = await new VersionComposer(map, await KeyGoal.FindAsync(map, cancellation), cancellation).RebuildAsync();
        var publication = new Publication(map.WithoutDamaged(), encoded, share => MustStay(share.Version));
        await publication.RunAsync(firstAlone: false);
        if (publication.Collided)
        {
            throw MutableWriter.Collision(file);
        }

        file.Memory.NoteRecoverable(publication.Sighting, evenIfOlder: options.Force);
        if (map.Signed.Select(share => share.Version).FirstOrDefault(MustStay) is { } kept)
        {
            throw new UncoordinatedWriteException($"The shares of version {kept} were kept, as it may hold changes that {best} lacks. {HowToForce}");
        }

        if (publication.Spread.Shares < best.Total)
        {
            throw new NotEnoughServersException(publication.Report($"The servers hold only {publication.Spread.Shares} of the {best.Total} shares."));
        }

        bool MustStay(MutableVersion? version) => !options.Force && version is not null && version != best
            && (MutableVersion.Order.Compare(version, best) > 0 || (version.Sequence == best.Sequence && map.IsRecoverable(version)));
    }
}
