using Microsoft.Extensions.Logging;
using Tahoe.Client.Mutable.Download;
using Tahoe.Core.Mutable;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Mutable.Surveys;

/// <summary>What a survey found: which server holds which share of which version.</summary>
internal sealed partial class ShareMap
{
    private const int MaxServersInReport = 30;

    private readonly Sighting? known;
    private readonly HashSet<(string Server, int Number, MutableVersion? Version)> damagedEarlier;
    private readonly ILookup<MutableVersion, MutableShare> good;

    /// <param name="known">The newest version that this client had seen recoverable before it asked.</param>
    public ShareMap(MutableFile file, IReadOnlyList<Slot> slots, Sighting? known, ShareMap? earlier, bool onlyFaultless = false)
    {
        (File, Slots, this.known) = (file, slots, known);
        damagedEarlier = earlier is null ? [] : [.. earlier.damagedEarlier, .. earlier.Signed.Where(share => share.Damage is not null).Select(Name)];
        good = Signed.Where(share => (onlyFaultless ? share.Strikes == 0 : share.Damage is null) && !damagedEarlier.Contains(Name(share))).ToLookup(share => share.Version!);
        Versions = [.. good.Select(group => group.Key).OrderDescending(MutableVersion.Order)];
        Best = Versions.FirstOrDefault(IsRecoverable);
    }

    public MutableFile File { get; }

    /// <summary>In the file's server order.</summary>
    public IReadOnlyList<Slot> Slots { get; }

    /// <summary>Newest first.</summary>
    public IReadOnlyList<MutableVersion> Versions { get; }

    /// <summary>The newest recoverable version.</summary>
    public MutableVersion? Best { get; private set; }

    /// <summary>Shares with a good signature, whatever the state of their blocks.</summary>
    public IEnumerable<MutableShare> Signed => Slots.SelectMany(slot => slot.Shares).Where(share => share.Version is not null);

    /// <summary>Whether nothing hints at a version newer than <see cref="Best"/>.</summary>
    public bool IsSettled => Best is not null && Best == Versions[0] && !(known?.Version.Sequence > Best.Sequence);

    /// <summary>Whether asking again could go better: a writer may be at work, or a share let us down.</summary>
    public bool MayImprove => Versions.Count > 1 || Signed.Any(share => share.Strikes > 0);

    public IEnumerable<MutableShare> this[MutableVersion version] => good[version];

    public int SharesOf(MutableVersion version) => good[version].DistinctBy(share => share.Number).Count();

    public bool IsRecoverable(MutableVersion version) => SharesOf(version) >= version.Needed;

    /// <summary>The same findings, less the shares that have proved damaged since.</summary>
    public ShareMap WithoutDamaged() => new(File, Slots, known, this);

    /// <summary>Also less those that could not be read.</summary>
    public ShareMap WithoutFaulty() => new(File, Slots, known, this, onlyFaultless: true);

    /// <summary>Lets a rival's version stand in as <see cref="Best"/> for this writer's own, when the two grew from one base and both are recoverable.</summary>
    /// <remarks>The rival may have been told that its write succeeded. Ours was not, so ours is the one to be made again.</remarks>
    public void YieldToRival(MutableVersion own, ulong baseSequence)
    {
        if (Best == own)
        {
            Best = Versions.FirstOrDefault(version => version != own && version.Sequence > baseSequence && IsRecoverable(version)) ?? own;
        }
    }

    /// <summary>Whether both surveys found the same shares in the same places, so that nobody wrote between them.</summary>
    public bool IsSameAs(ShareMap? other) => other is not null && Signed.Select(Name).ToHashSet().SetEquals(other.Signed.Select(Name));

    /// <exception cref="UnrecoverableFileException">There is a <see cref="HiddenVersion"/>.</exception>
    public void RequireNothingHidden()
    {
        if (HiddenVersion() is { } hidden)
        {
            throw new UnrecoverableFileException(Report(
                $"Version {hidden} is out of reach, and a change based on {Best} would be lost or would discard it. "
                + "Bring its servers back, or give it up with `tahoe check --repair --force`."));
        }
    }

    public void Remember()
    {
        if (Best is null)
        {
            return;
        }

        File.Memory.NoteRecoverable(new(Best, good[Best].ToLookup(share => share.Server.Id, share => share.Number)));
        if (known?.Version.Sequence > Best.Sequence)
        {
            LogRollback(File.Grid.Log, File.Index, Best, known.Version);
        }
    }

    /// <summary>A version newer than <see cref="Best"/> that may be whole on servers out of reach. A change to an older one would bury it.</summary>
    /// <remarks>What a writer left when it died is not one: the older shares that it never replaced show how far it got.</remarks>
    public MutableVersion? HiddenVersion()
    {
        var floor = Best?.Sequence ?? 0;
        if (known?.Version.Sequence > floor
            && known.Holders.SelectMany(holder => holder.Where(number => IsOutOfReach(holder.Key, number))).ToList() is { Count: > 0 } away
            && away.Union(good[known.Version].Select(share => share.Number)).Count() >= known.Version.Needed)
        {
            return known.Version;
        }

        var accountedFor = Signed.Select(share => share.Number).ToHashSet();
        return Versions.FirstOrDefault(version => version.Sequence > floor
            && version != File.Memory.Abandoned
            && SharesOf(version) + Enumerable.Range(0, version.Total).Count(number => !accountedFor.Contains(number)) >= version.Needed);
    }

    public UnrecoverableFileException Unrecoverable() => new(Report(
        Slots.Count == 0 ? "No storage server is connected."
        : Versions is [var newest, ..] ? $"No version is recoverable: the newest has {SharesOf(newest)} of the {newest.Needed} good shares needed."
        : "Found no good share of any version."));

    public string Report(string problem) => string.Join(
        "\n  ",
        [$"{problem} Storage index {File.Index}, {Slots.Count} servers asked.", .. Slots.OrderBy(slot => slot is { Shares: [], Failure: null }).Take(MaxServersInReport)]);

    private static (string, int, MutableVersion?) Name(MutableShare share) => (share.Server.Id, share.Number, share.Version);

    // A share that is listed but cannot be read may be as good as ever once its server is well.
    private bool IsOutOfReach(string server, int number) =>
        !Slots.Any(slot => slot.Server.Id == server && slot.Failure is null && !slot.Shares.Any(share => share.Number == number && share.Unchanged is null));

    [LoggerMessage(LogLevel.Warning, "The newest recoverable version of {Index} is {Found}, but this client has seen {Seen}")]
    private static partial void LogRollback(ILogger log, StorageIndex index, MutableVersion found, MutableVersion seen);
}
