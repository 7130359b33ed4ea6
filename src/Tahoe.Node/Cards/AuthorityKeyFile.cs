using Tahoe.Core.Announcements;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;

namespace Tahoe.Node.Cards;

/// <summary>An account manager's private key, in the form of private/node.privkey.</summary>
public static class AuthorityKeyFile
{
    public static NodePublicKey Create(string path)
    {
        path = Path.GetFullPath(NodeDirectory.ExpandHome(path));
        var key = Path.Exists(path) ? throw new NodeException($"{path} already exists. Nothing was changed.") : NodeKey.Create();
        DurableFile.Write(path, key.Reveal() + "\n", secret: true);
        return key.PublicKey;
    }

    /// <exception cref="FormatException">The file holds no private key.</exception>
    public static NodeKey Read(string path) => NodeKey.Parse(TextFile.Read(NodeDirectory.ExpandHome(path)) ?? throw new NodeException($"There is no file {path}."));
}
