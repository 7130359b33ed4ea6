using Tahoe.Node.Files;
using Tahoe.Storage.Space;

namespace Tahoe.Node.Directories;

/// <summary>A node's directory, laid out as Python Tahoe lays it out. File names are relative to it.</summary>
public sealed class NodeDirectory(string path)
{
    public const string ConfigurationFile = "tahoe.cfg";
    public const string WebUrlFile = "node.url";
    public const string ControlUrlFile = "private/control.url";
    public const string IntroducerFurlFile = "private/introducer.furl";
    public const string LogPortFile = "private/logport.furl";

    private const string PrivateDirectory = "private";
    private const int DiskFull = 28;
    private const int QuotaExceeded = 122;

    public static NodeDirectory Default => new("~/.tahoe");

    public string Root { get; } = Path.TrimEndingDirectorySeparator(Path.GetFullPath(ExpandHome(path)));

    internal Ballast Ballast => new(PathOf("ballast"), 256 << 10);

    /// <summary>A shell leaves the ~ alone in a setting or after an equals sign.</summary>
    public static string ExpandHome(string path) => path is "~" or ['~', '/', ..]
        ? Environment.GetFolderPath(Environment.SpecialFolder.UserProfile, Environment.SpecialFolderOption.DoNotVerify) + path[1..]
        : path;

    public string PathOf(string name) => Path.GetFullPath(ExpandHome(name), Root);

    /// <returns>The file's text without the white space around it, or null if the file is absent.</returns>
    public string? Read(string name) => TextFile.Read(PathOf(name))?.Trim();

    /// <summary>Atomic and durable. Only their owner can read the files that this writes under private/.</summary>
    public void Write(string name, string text)
    {
        text = text.TrimEnd('\n');

        // A file that is already right may be mounted read-only.
        if (Holds(name, text))
        {
            return;
        }

        try
        {
            DurableFile.Write(PathOf(name), text + "\n", secret: name.StartsWith(PrivateDirectory + "/", StringComparison.Ordinal));
        }
        catch (IOException error) when (error.HResult is DiskFull or QuotaExceeded && Ballast.Release())
        {
            Write(name, text);
        }
    }

    /// <summary>Reads a value that the node makes once and keeps. A damaged one is never replaced: it may be all of an identity.</summary>
    /// <param name="expected">Completes the sentence "Expected ...".</param>
    internal T ReadOrCreate<T>(string name, Func<string> create, Func<string, T> parse, string expected)
    {
        if (Read(name) is not { } text)
        {
            Write(name, text = create());
        }

        try
        {
            return parse(text);
        }
        catch (Exception error) when (error is FormatException or OverflowException or ArgumentException or System.Security.Cryptography.CryptographicException)
        {
            throw new NodeException($"{PathOf(name)}: expected {expected}.");
        }
    }

    /// <summary>Creates the directory and private/ where absent, and closes private/ to other users.</summary>
    public void Prepare() => DurableFile.CreateDirectory(PathOf(PrivateDirectory), secret: true);

    private bool Holds(string name, string text)
    {
        try
        {
            return Read(name) == text;
        }
        catch (NodeException)
        {
            return false;
        }
    }
}
