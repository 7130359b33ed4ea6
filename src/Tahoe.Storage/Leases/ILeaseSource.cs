using System.Data.Common;
using Tahoe.Storage.Space;

namespace Tahoe.Storage.Leases;

/// <summary>Where a lease database is kept.</summary>
internal interface ILeaseSource
{
    SqlDialect Dialect { get; }

    /// <summary>True for an onlooker, such as a command beside a running server, which changes nothing.</summary>
    bool ReadOnly { get; }

    /// <summary>Whether someone has removed the database under its connection.</summary>
    bool Vanished => false;

    /// <summary>Room held back on the database's disk, if that is this machine's.</summary>
    Ballast? Ballast => null;

    /// <summary>Gives an open connection: at first, and whenever the last one was lost.</summary>
    Task<DbConnection> ConnectAsync();

    /// <summary>Whether an error means that the database is beyond use, and should be set aside.</summary>
    bool ShowsDamage(Exception error) => false;

    /// <summary>Whether the work may succeed after <see cref="MakeRoomAsync"/>.</summary>
    bool ShowsFullDisk(Exception error) => false;

    /// <param name="session">Null if there was no room even to connect.</param>
    Task MakeRoomAsync(SqlSession? session) => Task.CompletedTask;

    /// <summary>Moves a damaged or vanished database out of the way, so that the next connection finds an empty one.</summary>
    void SetAside()
    {
    }
}
