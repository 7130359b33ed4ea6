using Google.Protobuf;
using Grpc.Core;
using Tahoe.Core.Addresses;
using Tahoe.Core.Mutable;
using Tahoe.Network.Control;
using Tahoe.Network.KeyGenerators.Wire;

namespace Tahoe.Network.KeyGenerators;

/// <summary>Hands out signing keys over gRPC.</summary>
public static class KeyGeneratorService
{
    internal const int MaxWaiting = 64;

    /// <param name="take">Is awaited even if the caller leaves, so that abandoned orders cannot pile up.</param>
    public static ControlService Create(Func<Task<SigningKey>> take, Swissnum swissnum) => ControlService.Create(new Calls(take), swissnum);

    private sealed class Calls(Func<Task<SigningKey>> take) : KeyGeneration.KeyGenerationBase
    {
        private int waiting;

        public override async Task<KeyReply> Take(KeyRequest request, ServerCallContext context)
        {
            try
            {
                return Interlocked.Increment(ref waiting) <= MaxWaiting
                    ? new() { PrivateKey = ByteString.CopyFrom((await take()).RevealDer()) }
                    : throw new RpcException(new(StatusCode.ResourceExhausted, "it has too many orders"));
            }
            finally
            {
                Interlocked.Decrement(ref waiting);
            }
        }
    }
}
