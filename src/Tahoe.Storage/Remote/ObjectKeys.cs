using System.Globalization;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Remote;

/// <summary>Where things lie under a server's prefix. This is a stored format.</summary>
public static class ObjectKeys
{
    internal const string Shares = "shares/";
    internal const string Writer = "lock/writer";
    internal const string Knock = "lock/knock";
    internal const string Notes = "notes/";
    internal const string Probes = "probes/";

    /// <summary>Whether the key is the lock's or a note's: small, short-lived or often read, and so unfit for a cheaper class of storage.</summary>
    public static bool IsBookkeeping(string key) => key is Writer or Knock || key.StartsWith(Notes, StringComparison.Ordinal);

    internal static string Of(StorageIndex index) => $"{Shares}{index}/";

    /// <summary>Three digits, so that the order of the keys is that of the numbers.</summary>
    public static string Of(ShareId share) => string.Create(CultureInfo.InvariantCulture, $"{Of(share.Index)}{share.Number:D3}");

    internal static bool IsShare(string key) => key.StartsWith(Shares, StringComparison.Ordinal);

    /// <returns>Null for a key that someone else put there.</returns>
    internal static ShareId? Parse(string key) =>
        key.Split('/') is [_, var indexText, { Length: 3 } numberText]
        && StorageIndex.TryParse(indexText, out var index)
        && byte.TryParse(numberText, NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? new(index, number) : null;
}
