using Tahoe.Client.Mutable.Keys;
using Tahoe.Core.Mutable;
using Tahoe.Network.KeyGenerators;
using Tahoe.Node.Clients;
using Tahoe.Node.Running;

namespace Tahoe.Node.KeyGenerators;

/// <summary>Keys from a key generator, or from this process while it does not answer.</summary>
internal sealed class GeneratedKeys(KeyGeneratorClient generator) : ISigningKeySource
{
    private readonly LocalKeySource local = new();

    public static GeneratedKeys? For(NodeContext node) =>
        node.LinkTo(ClientSettings.KeyGeneratorFurl, "key generator", "this node makes its own keys") is { } link ? new(new(link)) : null;

    public async Task<SigningKey> NextAsync(CancellationToken cancellation) => await generator.TryTakeAsync(cancellation) ?? await local.NextAsync(cancellation);
}
