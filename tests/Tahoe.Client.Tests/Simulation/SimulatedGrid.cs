using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Core.Grid;
using Tahoe.Core.Mutable;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Tests.Simulation;

/// <summary>A share as it lies on a disk.</summary>
/// <param name="Version">Null for an immutable share, or a damaged header.</param>
internal sealed record Holding(SimulatedServer Server, int Number, MutableVersion? Version, bool IsIntact)
{
    public bool IsGood => IsIntact && Server.Serves;
}

/// <summary>Six servers, what befalls them, and the truth about what they hold.</summary>
internal sealed class SimulatedGrid : IGridServers
{
    private readonly DirectoryInfo root = Directory.CreateTempSubdirectory("tahoe-simulation-");
    private readonly GridServer[] announced;

    public SimulatedGrid(SimulatedTime time)
    {
        Time = time;
        Servers = [.. Enumerable.Range(0, 6).Select(number => new SimulatedServer(new(Path.Join(root.FullName, $"{number}"), Time.Clock), Time))];

        // Clients go by an old version reply, so a full server is a surprise to them.
        announced = [.. Servers.Zip(Sample.Bytes(20 * Servers.Length).Chunk(20)).Select((each, number) =>
            new GridServer($"server{number}", "", each.Second, each.Second, new("", 1 << 30, 1 << 30, 1 << 30), each.First))];
    }

    public SimulatedTime Time { get; }

    public SimulatedServer[] Servers { get; }

    public IReadOnlyList<GridServer> Connected => [.. announced.Where((_, number) => Servers[number].Condition != Condition.Down)];

    public GridClient NewClient(EncodingParameters encoding, byte name) => new(
        this,
        new() { Encoding = encoding, ConvergenceSecret = new([]), LeaseSecret = new([name]), SpoolDirectory = root.FullName },
        Time.Clock,
        NullLoggerFactory.Instance);

    public void Start() => Time.Run(() => Task.WhenAll(Servers.Select(server => server.Machine.RestartAsync())));

    /// <summary>A server that has crashed comes back first, now and then without its lease database.</summary>
    public void Afflict(SimulatedServer server, Condition condition, int luck)
    {
        var machine = server.Machine;
        if (machine.HasCrashed || server.Condition == Condition.CrashesMidway)
        {
            Time.Run(() => machine.RestartAsync(losesDatabase: luck % 5 == 0));
        }

        (server.Condition, server.Luck, machine.IsFull) = (condition, luck, condition == Condition.Full);
        if (condition is Condition.Down or Condition.CrashesMidway)
        {
            machine.CrashAfter(condition == Condition.Down ? 0 : 1 + (luck % 12));
        }
    }

    /// <summary>Call it only while nothing else is going on.</summary>
    public List<Holding> Inspect(StorageIndex index, bool isMutable) =>
    [
        .. from server in Servers
           from number in server.Machine.SharesOf(index)
           let share = new ShareId(index, number)
           let head = isMutable ? server.Machine.ReadStartAsync(share, MutableLayout.HeadLength).GetAwaiter().GetResult() : []
           select new Holding(server, number, MutableLayout.Parse(head)?.Version, !server.Machine.MayBeRotten(share)),
    ];

    public void RequireLeasedShares()
    {
        foreach (var (number, machine) in Servers.Select(server => server.Machine).Index())
        {
            foreach (var share in machine.Leased)
            {
                Assert.True(machine.SharesOf(share.Index).Contains(share.Number), $"Server {number} has deleted {share}, which is leased.");
            }
        }
    }

    public void Stop()
    {
        Time.Run(() => Task.WhenAll(Servers.Select(server => server.Machine.StopAsync())));
        root.Delete(recursive: true);
    }
}
