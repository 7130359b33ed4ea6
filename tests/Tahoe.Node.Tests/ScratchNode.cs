using System.Collections;
using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;

namespace Tahoe.Node.Tests;

/// <summary>A base class that gives each test an empty node directory.</summary>
public abstract class ScratchNode : IDisposable
{
    protected ScratchNode() => Node.Prepare();

    protected NodeDirectory Node { get; } = new(Directory.CreateTempSubdirectory("tahoe-node-").FullName);

    public void Dispose()
    {
        Directory.Delete(Node.Root, recursive: true);
        GC.SuppressFinalize(this);
    }

    internal static NodeConfiguration Configure(string text, params (string Name, string Value)[] environment) =>
        new(text, "tahoe.cfg", new Hashtable(environment.ToDictionary()));
}
