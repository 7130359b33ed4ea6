using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;
using Tahoe.Storage.Containers;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Space;

namespace Tahoe.Storage.Immutable;

/// <summary>An allocated share that is not yet complete.</summary>
internal sealed class Upload(ShareId share, long size, Secret secret, Lease lease, SpaceReservation reservation, QuotaHold? hold)
{
    public ShareId Share => share;

    public ContainerHeader Header { get; } = ContainerHeader.For(size, writeEnabler: null);

    public Secret Secret => secret;

    public Lease Lease => lease;

    public SpaceReservation Reservation => reservation;

    public QuotaHold? Hold => hold;

    /// <summary>A timestamp of the server's clock.</summary>
    public long LastActive { get; set; }

    /// <summary>Guards <see cref="Writer"/> and <see cref="Ended"/>. Take it before the index's lock, never after.</summary>
    public SemaphoreSlim Turn { get; } = new(1);

    /// <summary>Null until the first write, so that a mere allocation costs the backend nothing.</summary>
    public ContainerWriter? Writer { get; set; }

    public bool Ended { get; set; }

    /// <summary>Gives back the room that it has not used.</summary>
    public void Release()
    {
        reservation.Dispose();
        hold?.Dispose();
    }
}
