using Microsoft.Extensions.Time.Testing;

namespace Tahoe.Storage.Tests;

/// <summary>A fake clock whose date can be wrong while elapsed time stays right, as on a real machine.</summary>
public sealed class SettableClock(DateTimeOffset start) : FakeTimeProvider(start)
{
    public TimeSpan Error { get; set; }

    public override DateTimeOffset GetUtcNow() => base.GetUtcNow() + Error;

    public override long GetTimestamp() => base.GetUtcNow().Ticks;
}
