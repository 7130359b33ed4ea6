using Tahoe.Cli.Invocation;
using Tahoe.Cli.Terminal;
using Tahoe.Core.Caps;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;

namespace Tahoe.Cli.Aliases;

/// <summary>The names in private/aliases, and the one directory of the older private/root_dir.cap.</summary>
/// <remarks>A damaged line spoils only the look-ups that it might have answered.</remarks>
internal sealed class AliasTable
{
    public const string Default = "tahoe";

    private const string AliasesFile = "private/aliases";
    private const string RootFile = "private/root_dir.cap";

    private static readonly TimeSpan LockLimit = TimeSpan.FromSeconds(30);

    private readonly string text;

    // A name maps to null where its last line is damaged.
    private readonly Dictionary<string, DirectoryCap?> caps = [];
    private readonly List<string> problems = [];

    public AliasTable(NodeDirectory directory)
    {
        text = TextFile.Read(directory.PathOf(AliasesFile)) ?? "";
        var number = 0;
        foreach (var line in text.Split('\n'))
        {
            number++;
            if (HasContent(line) && !TryAdd(line))
            {
                problems.Add($"{directory.PathOf(AliasesFile)}, line {number}: expected 'NAME: DIRCAP'.");
            }
        }

        if (!caps.ContainsKey(Default) && Array.FindAll((directory.Read(RootFile) ?? "").Split('\n'), HasContent) is [var first, .. var rest])
        {
            if ((rest is [] ? ParseCap(first) : null) is not { } root)
            {
                caps[Default] = null;
                problems.Add($"{directory.PathOf(RootFile)}: expected one directory cap.");
            }
            else if (problems.Count == 0)
            {
                // Otherwise a damaged line may be the one that was meant to override it.
                caps[Default] = root;
            }
        }
    }

    /// <summary>Where each damaged line is.</summary>
    public IReadOnlyList<string> Problems => problems;

    public List<(string Name, DirectoryCap Cap)> Sorted() =>
        [.. caps.Keys.Where(name => caps[name] is not null).Order(Comparer<string>.Create(Quoting.Compare)).Select(name => (name, caps[name]!))];

    /// <summary>Reads a directory's cap as people paste it: perhaps in quotes, with a last slash, or before a comment.</summary>
    public static DirectoryCap? ParseCap(string text) =>
        Cap.TryParse(text.Split('#')[0].Trim().Trim('"', '\'').TrimEnd('/'), out var cap) ? cap as DirectoryCap : null;

    /// <summary>Adds a line and keeps all others. Commands that add at the same moment take turns.</summary>
    public static async Task AddAsync(NodeDirectory directory, string name, string cap, TimeProvider clock, CancellationToken cancellation)
    {
        directory.Prepare();
        var (path, started) = (directory.PathOf(AliasesFile + ".lock"), clock.GetTimestamp());
        FileStream? held;
        while ((held = RunLock.TryLock(path)) is null)
        {
            await (clock.GetElapsedTime(started) < LockLimit
                ? Task.Delay(TimeSpan.FromMilliseconds(20), clock, cancellation)
                : throw new CommandException($"Another command holds {path}."));
        }

        using (held)
        {
            var table = new AliasTable(directory);
            table.RequireFree(name);
            directory.Write(AliasesFile, $"{table.text}{(table.text is "" or [.., '\n'] ? "" : "\n")}{name}: {cap}");
        }
    }

    public DirectoryCap Resolve(string name) => caps.GetValueOrDefault(name) ?? throw new CommandException(
        problems.Count > 0 ? $"Cannot look up the alias {Quoting.Quoted(name)}. {string.Join(' ', problems)}"
        : name == Default ? $"No alias specified, and the default alias '{Default}' does not exist. Make it with 'tahoe create-alias {Default}'."
        : $"Unknown alias {Quoting.Quoted(name)}. Make it with 'tahoe create-alias' or 'tahoe add-alias'.");

    /// <summary>Refuses a name that is taken, or that could not be read back or typed in a path.</summary>
    public void RequireFree(string name)
    {
        var problem = name.Contains(':') ? "Alias names cannot contain colons."
            : name.Any(letter => char.IsWhiteSpace(letter) || char.IsControl(letter)) ? "Alias names cannot contain spaces."
            : name.Contains('/') ? "Alias names cannot contain slashes."
            : name is "" or "URI" or ['#', ..] ? "An alias name cannot be empty, be URI or start with #."
            : caps.ContainsKey(name) ? $"Alias {Quoting.Quoted(name)} already exists!"
            : null;
        if (problem is not null)
        {
            throw new CommandException(problem);
        }
    }

    private static bool HasContent(string line) => line.Trim() is not ("" or ['#', ..]);

    private bool TryAdd(string line) => line.Split(':', 2) is [var name, var cap] && (caps[name.Trim()] = ParseCap(cap)) is not null;
}
