namespace Tahoe.Client.Directories;

public enum DirectoryProblem
{
    NoSuchChild,
    ExistingChild,
    NotWriteable,

    /// <summary>An unknown cap may be able to write, and came without a read cap to show to the directory's readers.</summary>
    UnknownWriteCap,
    MustBeImmutable,

    /// <summary>The cap is malformed, or is not what its prefix or slot claims.</summary>
    BadCap,
}

/// <summary>A directory refused a request, and is unchanged. The message is for the user, and holds no cap.</summary>
public sealed class DirectoryException(DirectoryProblem problem, string message) : Exception(message)
{
    public DirectoryProblem Problem { get; } = problem;

    public static DirectoryException NoSuchChild(string name) => new(DirectoryProblem.NoSuchChild, $"No such child: {name}");

    public static DirectoryException ExistingChild() =>
        new(DirectoryProblem.ExistingChild, "There was already a child by that name, and the request forbids replacing it.");

    public static DirectoryException NotWriteable() => new(DirectoryProblem.NotWriteable, "The directory is read-only.");
}
