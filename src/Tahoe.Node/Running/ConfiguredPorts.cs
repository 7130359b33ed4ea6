using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;

namespace Tahoe.Node.Running;

/// <summary>The ports that a node would listen on, for a program that starts nodes.</summary>
public static class ConfiguredPorts
{
    public static int? Web(NodeDirectory directory) => NodeConfiguration.Of(directory).Get(NodeSettings.WebPort)?.Address.Port;

    public static int? Tub(NodeDirectory directory) => NodeConfiguration.Of(directory).Get(NodeSettings.TubPort) is [var first, ..] ? first.Port : null;
}
