using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Announcements;
using Tahoe.Library.Yaml;
using Tahoe.Network.Introducer;
using Tahoe.Node.Files;
using YamlDotNet.RepresentationModel;

namespace Tahoe.Node.Introducers;

/// <summary>Python Tahoe's cache file: a YAML list of <c>{ann, key_s}</c>. An entry that is not an announcement is skipped.</summary>
internal sealed partial class AnnouncementCache(string path, ILogger log) : IAnnouncementCache
{
    public IReadOnlyList<Announcement> Read()
    {
        try
        {
            var file = YamlFiles.Read(path, isGenerated: true);
            return [.. file.List().OfType<YamlMappingNode>().Select(entry => ReadEntry(file, entry)).OfType<Announcement>()];
        }
        catch (NodeException error)
        {
            LogFailure(log, error.Message);
            return [];
        }
    }

    public void Write(IEnumerable<Announcement> announcements)
    {
        try
        {
            var entries = announcements.Select(each => new JsonObject { ["ann"] = JsonObject.Create(each.Body), ["key_s"] = each.ServerId });
            DurableFile.Write(path, YamlFile.Format(new JsonArray([.. entries])) + "\n", secret: true);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            LogFailure(log, error.Message);
        }
    }

    private static Announcement? ReadEntry(YamlFile file, YamlMappingNode entry) =>
        file.Mapping(entry, "expected 'ann:' and 'key_s:'.") is var fields
        && fields.GetValueOrDefault("ann") is YamlMappingNode body
        && NodePublicKey.TryFromServerId(YamlFile.Text(fields.GetValueOrDefault("key_s")) ?? "", out var signer)
        && Announcement.TryFromCache(signer.ServerId, JsonElement.Parse(file.ToJson(body)!.ToJsonString()), out var announcement) ? announcement : null;

    [LoggerMessage(LogLevel.Warning, "Cannot use the announcement cache: {Reason}")]
    private static partial void LogFailure(ILogger log, string reason);
}
