using System.Text;
using Tahoe.Core.Shares;

namespace Tahoe.Foolscap.Banana;

/// <summary>What lies between an opening and a closing token.</summary>
/// <param name="Items">Each is null, a bool, long, double, byte[], string, <see cref="Group"/> or <see cref="RemoteObject"/>.</param>
internal sealed record Group(string Kind, IReadOnlyList<object?> Items)
{
    public static Group Tuple(params object?[] items) => new("tuple", items);

    public static Group List<T>(IEnumerable<T> items) => new("list", [.. items]);

    public static Group Set<T>(IEnumerable<T> items) => new("set", [.. items]);

    public static Group Dictionary<TKey, TValue>(IEnumerable<(TKey Key, TValue Value)> entries) =>
        new("dict", [.. entries.SelectMany(entry => new object?[] { entry.Key, entry.Value })]);

    /// <summary>A dictionary whose keys are names, which Tahoe sends as bytes.</summary>
    public static Group Fields(params (string Name, object? Value)[] fields) => Dictionary(fields.Select(each => (each.Name.ToBytes(), each.Value)));
}

/// <summary>One receipt of an object that lives at the peer. It is given back once its message is dealt with, unless kept.</summary>
internal sealed class RemoteObject(long id)
{
    public long Id => id;

    public bool IsKept { get; private set; }

    public RemoteObject Keep()
    {
        IsKept = true;
        return this;
    }
}

/// <summary>Bytes too many to hold, which are fetched while they are sent.</summary>
internal sealed record DeferredBytes(Func<CancellationToken, Task<ShareRead>> Open);

/// <summary>Reads values that a peer sent. One of another shape gives an <see cref="InvalidDataException"/>, which never quotes it.</summary>
internal static class Values
{
    public static byte[] ToBytes(this string text) => Encoding.UTF8.GetBytes(text);

    public static byte[] AsBytes(this object? value) => value as byte[] ?? throw Expected("bytes");

    /// <summary>Python 2 sent most text as bytes.</summary>
    public static string AsText(this object? value) => value as string ?? Encoding.UTF8.GetString(value as byte[] ?? throw Expected("text"));

    public static long AsSize(this object? value) => value is long number and >= 0 ? number : throw Expected("a number of 0 or more");

    public static RemoteObject AsRemoteObject(this object? value) => value as RemoteObject ?? throw Expected("a reference");

    public static IReadOnlyList<object?> AsItems(this object? value, int most = int.MaxValue) =>
        value is not Group { Kind: "list" or "tuple" or "set" or "immutable-set", Items: var items } ? throw Expected("a collection")
        : items.Count > most ? throw Expected($"at most {most} items")
        : items;

    public static IEnumerable<(object? Key, object? Value)> AsEntries(this object? value) =>
        value is Group { Kind: "dict", Items: var items } && items.Count % 2 == 0 ? items.Chunk(2).Select(pair => (pair[0], pair[1])) : throw Expected("a dictionary");

    /// <returns>Null if the dictionary has no such key.</returns>
    public static object? Field(this object? value, string name) =>
        value.AsEntries().FirstOrDefault(entry => entry.Key is string or byte[] && entry.Key.AsText() == name).Value;

    public static InvalidDataException Expected(string shape) => new($"Expected {shape}.");
}
