namespace Tahoe.Foolscap.Tubs;

public sealed record FoolscapOptions
{
    /// <summary>A peer that has sent nothing for this long is pinged.</summary>
    public TimeSpan KeepAlive { get; init; } = TimeSpan.FromMinutes(4);

    /// <summary>A peer that has sent nothing for this long is dropped. Null keeps an idle connection for ever.</summary>
    public TimeSpan? Disconnect { get; init; }
}
