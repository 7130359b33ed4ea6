using Tahoe.Core.Caps;
using Tahoe.Core.Mutable;

namespace Tahoe.Client.Mutable;

/// <summary>A version that is durable in at least k shares.</summary>
/// <param name="Shares">Different shares that were stored.</param>
/// <param name="Happiness">Servers that can each be paired with a different one of them.</param>
/// <param name="Warning">For the user, if that is fewer than <c>shares.happy</c>. It has been logged too.</param>
public sealed record MutableWrite(MutableWriteCap Cap, MutableVersion Version, int Shares, int Happiness, string? Warning);
