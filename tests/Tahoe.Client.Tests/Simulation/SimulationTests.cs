using System.Globalization;

namespace Tahoe.Client.Tests.Simulation;

/// <summary>No read gives wrong bytes, nothing with k good shares is unreadable, nothing leased is deleted, and nothing hangs.</summary>
[Collection(nameof(SimulationTests))]
[CollectionDefinition(nameof(SimulationTests), DisableParallelization = true)]
public sealed class SimulationTests
{
    [Fact]
    public async Task A_grid_keeps_its_promises_through_every_kind_of_fault()
    {
        var tally = await RunAsync([1, 2, 3, 4, 5], rounds: 40);

        string[] expected = [.. Enum.GetNames<Condition>(), "rot", "expired share", "hard read", "clean error", "upload", "create", "overwrite", "patch", "append", "repair", "renew"];
        Assert.All(expected, what => Assert.True(tally.GetValueOrDefault(what) > 0, $"No run had: {what}."));
    }

    /// <summary>For <c>make soak</c>. A longer run of a seed begins with the rounds of a shorter one.</summary>
    [Fact(Explicit = true)]
    public Task It_does_so_for_long() => RunAsync(
        Setting("SEED") is { } seed ? [seed] : Enumerable.Range(0, Setting("RUNS") ?? 1).Select(_ => Random.Shared.Next()), rounds: 150);

    private static int? Setting(string name) => int.TryParse(Environment.GetEnvironmentVariable($"TAHOE_SOAK_{name}"), CultureInfo.InvariantCulture, out var value) ? value : null;

    private static async Task<Dictionary<string, int>> RunAsync(IEnumerable<int> seeds, int rounds)
    {
        List<KeyValuePair<string, int>> counts = [];
        foreach (var seed in seeds)
        {
            var tally = await Scenario.RunAsync(seed, rounds);
            TestContext.Current.TestOutputHelper!.WriteLine($"Seed {seed}: {string.Join(", ", tally.OrderBy(each => each.Key).Select(each => $"{each.Key} {each.Value}"))}");
            counts.AddRange(tally);
        }

        return counts.AggregateBy(each => each.Key, 0, (sum, each) => sum + each.Value).ToDictionary();
    }
}
