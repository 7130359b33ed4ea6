using System.Text.Json.Nodes;
using Tahoe.Core.Announcements;
using Tahoe.Node.Configuration;
using Tahoe.Node.Running;

namespace Tahoe.Node.GridManagers;

/// <summary>Which managers a client trusts, and which certificates a server shows.</summary>
internal static class GridManagerSettings
{
    private const string KeyForm = "a public key, which is pub-v0- and 52 base32 characters";

    public static readonly Setting<NodePublicKey?> Managers = new("grid_managers", Setting.AnyKey, new(KeyForm, NodePublicKey.Parse), null);

    public static readonly Setting<bool> AnnouncesCertificates = new("storage", "grid_management", ValueForm.Boolean, false);

    public static readonly Setting<string> CertificateFiles = new("grid_manager_certificates", Setting.AnyKey, ValueForm.Path, "");

    /// <summary>Elsewhere an empty value means the default, but here that would let uploads go to any server.</summary>
    public static IReadOnlyList<NodePublicKey> ManagersOf(NodeConfiguration configuration) =>
        [.. configuration.GetAll(Managers).Select(manager => manager.Value ?? throw new NodeException($"[{Managers.Section}] {manager.Key} must be {KeyForm}."))];

    public static void AddCertificates(NodeContext node, JsonObject announcement)
    {
        var files = node.Configuration.GetAll(CertificateFiles).Where(file => file.Value != "").ToList();
        if (node.Configuration.Get(AnnouncesCertificates))
        {
            GridManagerCertificate.AddTo(announcement, files.Select(file => Load(node, file.Key, file.Value)));
        }
        else if (files.Count > 0)
        {
            node.Warn(AnnouncesCertificates, $"is not true, so [{CertificateFiles.Section}] has no effect.");
        }
    }

    private static GridManagerCertificate Load(NodeContext node, string name, string file)
    {
        var subject = $"{node.Directory.PathOf(file)}, which [{CertificateFiles.Section}] {name} names,";
        if (!GridManagerCertificate.TryParse(node.Directory.Read(file) ?? throw new NodeException($"{subject} does not exist."), out var certificate))
        {
            throw new NodeException($"{subject} must hold the JSON that 'grid-manager sign' prints.");
        }

        var problem = certificate.ServerKey != $"{node.Key.PublicKey}" ? "is for another server"
            : certificate.Expires <= node.Clock.GetUtcNow() ? "has expired"
            : null;
        if (problem is not null)
        {
            node.Logs.ConfigurationWarning($"{subject} {problem}, so clients will ignore it.");
        }

        return certificate;
    }
}
