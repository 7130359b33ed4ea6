namespace Tahoe.Node.Configuration;

/// <summary>A key of tahoe.cfg. Declare it as a static field of a class that <see cref="KnownSettings"/> lists.</summary>
/// <param name="key">A key, or <see cref="AnyKey"/> for a section whose keys the user names.</param>
internal abstract class Setting(string section, string key)
{
    public const string AnyKey = "*";

    public string Section => section;

    public string Key => key;

    /// <summary>Checks a value at start-up, whether or not this kind of node will read it.</summary>
    /// <returns>A warning, or null.</returns>
    /// <exception cref="NodeException">The node must not start.</exception>
    public abstract string? Check(ConfigurationEntry entry);

    public override string ToString() => $"[{section}] {key}";
}

/// <param name="fallback">The value when the key is absent or empty.</param>
internal sealed class Setting<T>(string section, string key, ValueForm<T> form, T fallback) : Setting(section, key)
{
    public T Read(ConfigurationEntry? entry)
    {
        try
        {
            return entry is null or { Value: "" } ? fallback : form.Parse(entry.Value);
        }
        catch (Exception error) when (error is FormatException or OverflowException)
        {
            // Never echo the value: it may be a secret.
            var hint = entry!.Value.Contains('\n') ? " An indented line continues the value above it."
                : entry.Value.AsSpan().ContainsAny('#', ';') ? " A comment needs a line of its own."
                : entry.Value[0] is '"' or '\'' or '“' ? " Leave out the quotes." : "";
            throw new NodeException($"{entry.Origin}: {(Key == AnyKey ? entry.Name : this)} must be {form.Accepted}.{hint}");
        }
    }

    public override string? Check(ConfigurationEntry entry)
    {
        // Free text may hold anything, so here a doubt is no error.
        return Read(entry) is string && entry.Value.Split(' ', '\t').Skip(1).Any(word => word is "#" or ";")
            ? $"{entry.Origin}: what looks like a comment is part of the value of {this}. A comment needs a line of its own."
            : null;
    }
}
