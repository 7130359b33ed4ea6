using Tahoe.Library.Yaml;

namespace Tahoe.Node.Files;

internal static class YamlFiles
{
    /// <summary>An absent file reads as an empty one. Its errors are each a <see cref="NodeException"/>.</summary>
    public static YamlFile Read(string path, bool isGenerated = false) => YamlFile.Parse(TextFile.Read(path) ?? "", path, problem => new NodeException(problem), isGenerated);
}
