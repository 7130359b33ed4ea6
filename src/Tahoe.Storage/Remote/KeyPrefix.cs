namespace Tahoe.Storage.Remote;

/// <summary>The folder of a bucket or container that belongs to one server.</summary>
public readonly struct KeyPrefix(string? text)
{
    // The slash keeps "server1" out of the listings of "server10".
    private readonly string folder = text?.Trim('/') is [_, ..] trimmed ? trimmed + "/" : "";

    public string Add(string key) => folder + key;

    public string Remove(string fullKey) => fullKey[folder.Length..];

    public override string ToString() => folder == "" ? "" : $" (prefix {folder})";
}
