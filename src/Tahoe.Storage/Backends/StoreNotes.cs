namespace Tahoe.Storage.Backends;

/// <summary>Names the small blobs that must outlive the lease database. A name is lowercase letters, and a note fits in memory.</summary>
public static class StoreNotes
{
    /// <summary>Whose store it is, and in which format.</summary>
    public const string Marker = "marker";

    /// <summary>Which lease database, and which state of it, goes with the store.</summary>
    public const string Epoch = "epoch";

    /// <summary>How many further notes, named with three more letters, hold accounts and keys.</summary>
    public const string Accounts = "accounts";
}
