using Xunit.Sdk;

namespace Tahoe.Client.Tests.Simulation;

/// <summary>One run. In each round servers change their condition, time may leap, and a few operations run at once.</summary>
/// <remarks>The seed decides the faults and the work. Threads still interleave freely, and every check holds for any interleaving.</remarks>
internal sealed class Scenario
{
    private static readonly EncodingParameters[] Encodings = [new(1, 1, 3, 50_000), new(2, 2, 4, 1000), new(2, 3, 6, 20_000), new(3, 4, 5), new(3, 2, 8, 30_000)];

    private readonly int seed;
    private readonly SimulatedGrid grid;
    private readonly Workload work;
    private readonly List<string> history = [];

    private Scenario(int seed, SimulatedTime time)
    {
        (this.seed, grid) = (seed, new(time));
        work = new(grid, Encodings[seed % Encodings.Length]);
    }

    /// <summary>How often each thing happened, which shows that the checks had something to judge.</summary>
    public static Task<Dictionary<string, int>> RunAsync(int seed, int rounds) => SimulatedTime.UseAsync(new(), time => new Scenario(seed, time).Run(rounds));

    private Dictionary<string, int> Tally { get; } = [];

    private Dictionary<string, int> Run(int rounds)
    {
        try
        {
            grid.Start();
            for (var round = 0; round < rounds; round++)
            {
                history.Add($"round {round}");
                Disturb(DiceFor(round, 0));
                Work(round);
            }

            Recover(DiceFor(rounds, 0));
            Tally["hard read"] = work.HardReads;
            return Tally;
        }
        catch (Exception error)
        {
            throw new XunitException($"Seed {seed} fails; `make soak SEED={seed}` repeats it. {error.Message}\n{string.Join('\n', history.TakeLast(40))}", error);
        }
        finally
        {
            // Stopping may fail for the same reason, and must not hide it.
            _ = Record.Exception(grid.Stop);
        }
    }

    // Each choice has dice of its own, so that one whose outcome differs between runs does not shift all that follow.
    private Random DiceFor(int round, int choice) => new(unchecked((((seed * 7919) + round) * 104_729) + (choice * 1_299_709)));

    private void Disturb(Random dice)
    {
        var (calms, conditions) = (dice.Next(8) == 0, Enum.GetValues<Condition>());
        foreach (var server in grid.Servers)
        {
            var (roll, condition, luck) = (dice.Next(10), dice.GetItems(conditions, 1)[0], dice.Next());
            if (calms || roll < (server.Condition == Condition.Well ? 2 : 5))
            {
                grid.Afflict(server, calms || server.Condition != Condition.Well ? Condition.Well : condition, luck);
                Count($"{server.Condition}");
            }

            server.BeginRound();
        }

        history.Add($"  servers: {string.Join(' ', grid.Servers.Select(server => server.Condition))}");
        if (dice.Next(4) == 0)
        {
            Pass(TimeSpan.FromHours(dice.Next(1, 12 * 24)));
        }

        if (dice.Next(4) == 0 && work.Files.Count > 0 && work.Files[dice.Next(work.Files.Count)] is var file && work.Inspect(file) is { Count: > 0 } shares)
        {
            var victim = shares[dice.Next(shares.Count)];
            victim.Server.Machine.RotAsync(new(file.Index, victim.Number), dice.NextDouble()).GetAwaiter().GetResult();
            history.Add($"  share {victim.Number} of {file.Index} rots");
            Count("rot");
        }
    }

    private void Work(int round)
    {
        var dice = DiceFor(round, 1);
        TrackedFile[] files = [.. work.Files.Where(file => work.Inspect(file).Count > 0).OrderBy(file => !file.Cap.IsMutable).Take(10)];
        dice.Shuffle(files);
        List<Operation> operations = [.. files.Take(3).Select((file, position) => work.Use(file, DiceFor(round, 3 + position)))];
        if (files.Length < 3 || round % 3 == 0)
        {
            operations.Add(work.Store(DiceFor(round, 2)));
        }

        Perform(operations);
    }

    /// <summary>With every server back, half of the files are renewed for months. Those stay, and expiry takes all the others.</summary>
    private void Recover(Random dice)
    {
        history.Add("recovery");
        Array.ForEach(grid.Servers, server => grid.Afflict(server, Condition.Well, luck: 1));
        var kept = work.Files.Where((_, position) => position % 2 == 0).ToList();
        Perform([.. work.Files.Select(file => work.Read(file, dice))]);
        for (var month = 0; month < 6; month++)
        {
            Perform([.. kept.Select(file => work.Renew(file, dice))]);
            Pass(TimeSpan.FromDays(25));
        }

        Perform([.. kept.Select(file => work.Read(file, dice))]);
        Assert.All(work.Files.Except(kept), file => Assert.True(work.Inspect(file).Count == 0, $"{file.Index} has not expired."));
    }

    private void Perform(List<Operation> operations)
    {
        history.AddRange(operations.Select(operation => $"  {operation.Name}"));
        var errors = new GridException?[operations.Count];
        grid.Time.Run(() => Task.WhenAll(operations.Select((operation, position) => Task.Run(async () =>
        {
            try
            {
                await operation.Run();
            }
            catch (GridException error)
            {
                errors[position] = error;
            }
        }))));
        foreach (var (operation, error) in operations.Zip(errors))
        {
            Count(error is null ? operation.Name.Split(' ')[0] : "clean error");
            operation.Judge(error);
        }

        grid.RequireLeasedShares();
    }

    private void Pass(TimeSpan time)
    {
        history.Add($"  {time.TotalDays:0.0} days pass");
        var before = work.Files.Sum(file => work.Inspect(file).Count);
        grid.Time.Pass(time);
        Count("expired share", before - work.Files.Sum(file => work.Inspect(file).Count));
        grid.RequireLeasedShares();
    }

    private void Count(string what, int times = 1) => Tally[what] = Tally.GetValueOrDefault(what) + times;
}
