using Tahoe.Core.Announcements;
using Tahoe.Network.Identity;
using Tahoe.Node.Directories;

namespace Tahoe.Node.Running;

/// <summary>The keys by which others know a node. Each has a secret file, and a public one that derives from it.</summary>
internal static class NodeIdentity
{
    public static NodeCertificate LoadCertificate(NodeDirectory directory, TimeProvider clock) => Load(
        directory, "private/node.pem", () => NodeCertificate.CreatePem(clock), NodeCertificate.FromPem, "a PEM certificate and its private key",
        "my_nodeid", certificate => certificate.TubId.ToString());

    public static NodeKey LoadKey(NodeDirectory directory) => Load(
        directory, "private/node.privkey", () => NodeKey.Create().Reveal(), NodeKey.Parse, "priv-v0- and 52 base32 characters",
        "node.pubkey", key => key.PublicKey.ToString());

    private static T Load<T>(
        NodeDirectory directory, string secretFile, Func<string> create, Func<string, T> parse, string expected, string publicFile, Func<T, string> publicText)
    {
        var key = directory.ReadOrCreate(secretFile, CreateFirst, parse, expected);
        directory.Write(publicFile, publicText(key));
        return key;

        // A server that came back under a new name could never again take a write to its mutable shares.
        string CreateFirst() => directory.Read(publicFile) is null
            ? create()
            : throw new NodeException($"{directory.PathOf(secretFile)} is missing. Restore it, or delete {publicFile} to give the node a new identity.");
    }
}
