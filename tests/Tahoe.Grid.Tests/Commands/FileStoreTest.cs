using System.Text;
using System.Text.Json.Nodes;

namespace Tahoe.Grid.Tests.Commands;

/// <summary>Gives each test a user of its own: a directory with only node.url, and an empty directory as the default alias.</summary>
public abstract class FileStoreTest(SharedGrid shared) : GridTest, IClassFixture<SharedGrid>, IAsyncLifetime
{
    internal SharedGrid Shared => shared;

    internal TestNode User { get; private set; } = null!;

    protected string RootCap { get; private set; } = "";

    public async ValueTask InitializeAsync()
    {
        User = Grid.Adopt(".tahoe");
        Directory.CreateDirectory(User.PathOf("private"));
        RootCap = await WebAsync(HttpMethod.Post, "/uri?t=mkdir");
        User.Write("node.url", shared.Client.Read("node.url")).Write("private/aliases", $"tahoe: {RootCap}\n");
    }

    protected static SortedDictionary<string, string> Contents(string folder) => new(
        Directory.GetFiles(folder, "*", SearchOption.AllDirectories).ToDictionary(path => Path.GetRelativePath(folder, path), File.ReadAllText), StringComparer.Ordinal);

    /// <summary>Text that is too long to go into a cap.</summary>
    protected static string Stored(string seed) => seed.PadRight(2000, '.');

    internal Task<CommandResult> TryAsync(params string[] arguments) => User.CommandAsync(arguments);

    /// <returns>The output of a command that must succeed.</returns>
    protected async Task<string> TahoeAsync(params string[] arguments) => (await TryAsync(arguments)).Succeeded().Output;

    protected async Task<string> WebAsync(HttpMethod method, string target, string body = "") =>
        Encoding.UTF8.GetString(await shared.Client.FetchAsync(method, target, method == HttpMethod.Get ? null : new StringContent(body)));

    /// <returns>The file's cap.</returns>
    protected Task<string> StoreAsync(string path, string text, string query = "") => WebAsync(HttpMethod.Put, Address(path) + query, text);

    protected Task<string> ReadAsync(string path) => WebAsync(HttpMethod.Get, Address(path));

    protected async Task<JsonObject> ChildrenAsync(string path = "") => (await shared.Client.JsonAsync(Address(path) + "?t=json"))[1]!["children"]!.AsObject();

    protected async Task<string> NamesAsync(string path = "") => string.Join(' ', (await ChildrenAsync(path)).Select(child => child.Key).Order(StringComparer.Ordinal));

    protected string Address(string path) => string.Join('/', ["/uri", RootCap, .. path.Split('/', StringSplitOptions.RemoveEmptyEntries).Select(Uri.EscapeDataString)]);

    /// <returns>The local file's full path.</returns>
    protected string Local(string path, string text)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(Grid.PathOf(path))!);
        File.WriteAllText(Grid.PathOf(path), text);
        return Grid.PathOf(path);
    }

    /// <returns>The shares of a file that this stores.</returns>
    protected async Task<string[]> StoreAndFindSharesAsync(string path)
    {
        var before = shared.Servers.SelectMany(server => server.ShareFiles()).ToList();
        var cap = await WebAsync(HttpMethod.Put, "/uri", Stored(RootCap + path));
        string[] shares = [.. shared.Servers.SelectMany(server => server.ShareFiles()).Except(before)];
        await StoreAsync(path, cap, "?t=uri");
        return shares;
    }
}
