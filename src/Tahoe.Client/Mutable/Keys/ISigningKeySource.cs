using Tahoe.Core.Mutable;

namespace Tahoe.Client.Mutable.Keys;

/// <summary>Supplies the keys of new mutable files.</summary>
public interface ISigningKeySource
{
    /// <summary>A key that nobody has had before. It is called several times at once, and must bound its own wait.</summary>
    Task<SigningKey> NextAsync(CancellationToken cancellation);
}
