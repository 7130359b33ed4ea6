namespace Tahoe.Client.Directories;

/// <summary>One entry of a directory.</summary>
public sealed record Link(string Name, LinkTarget Target, LinkMetadata Metadata);

/// <summary>An entry to be made.</summary>
/// <param name="Metadata">Null keeps that of the link being replaced.</param>
public sealed record NewLink(string Name, LinkTarget Target, LinkMetadata? Metadata = null)
{
    /// <summary>Whether the file's bytes are gzip that stands for its content. Null leaves that to the metadata.</summary>
    public bool? Gzipped { get; init; }
}

/// <summary>Which existing link a new one may take the place of.</summary>
public enum Replace
{
    Nothing,
    OnlyFiles,
    Anything,
}
