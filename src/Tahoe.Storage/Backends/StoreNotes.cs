namespace Tahoe.Storage.Backends;

/// <summary>Names the small blobs that must outlive the lease database. A name is lowercase letters, and a note fits in memory.</summary>
public static class StoreNotes
{
    /// <summary>Whose store it is, and in which format.</summary>
    public const string Marker = "marker";

    /// <summary>What a move to another backend takes along.</summary>
    public static IReadOnlyList<string> All { get; } = [Marker];
}
