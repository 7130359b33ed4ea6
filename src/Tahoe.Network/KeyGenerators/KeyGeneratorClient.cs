using Tahoe.Core.Mutable;
using Tahoe.Network.Control;
using Tahoe.Network.KeyGenerators.Wire;

namespace Tahoe.Network.KeyGenerators;

/// <summary>A key generator on another node.</summary>
public sealed class KeyGeneratorClient(ServiceLink link)
{
    internal static readonly TimeSpan AnswerLimit = TimeSpan.FromSeconds(15);

    /// <returns>Null if it gave no usable key in time.</returns>
    public async Task<SigningKey?> TryTakeAsync(CancellationToken cancellation) => link.IsResting ? null : await link.CallAsync(
        async (invoker, deadline) => SigningKey.FromDer((await new KeyGeneration.KeyGenerationClient(invoker).TakeAsync(new(), cancellationToken: deadline.Token)).PrivateKey.Span),
        AnswerLimit,
        cancellation);
}
