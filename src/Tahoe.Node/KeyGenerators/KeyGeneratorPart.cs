using Tahoe.Client.Mutable.Keys;
using Tahoe.Network.KeyGenerators;
using Tahoe.Node.Monitoring;
using Tahoe.Node.Pages;
using Tahoe.Node.Running;

namespace Tahoe.Node.KeyGenerators;

/// <summary>Makes a node a key generator.</summary>
internal static class KeyGeneratorPart
{
    private const int Spares = 16;

    private static readonly Metric Served = Metric.Counter("tahoe_key_generator_keys_total", "Keys that this key generator has handed out.");

    public static Task AddAsync(NodeContext node, CancellationToken cancellation)
    {
        var furl = node.PublishFurl("key_generator.furl", "a key generator");
        var pool = new SigningKeyPool(new LocalKeySource(), Spares);
        long served = 0;
        pool.Fill();
        node.Statistics.Add(sheet => sheet.Counter("key_generator.keys_served", Volatile.Read(ref served), Served));
        node.Offer(KeyGeneratorService.Create(
            async () =>
            {
                var key = await pool.TakeAsync(CancellationToken.None);
                Interlocked.Increment(ref served);
                return key;
            },
            furl.Swissnum));
        NodeSite.Add(node, "Key generator");
        return Task.CompletedTask;
    }
}
