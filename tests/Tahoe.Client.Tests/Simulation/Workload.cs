using Tahoe.Client.Checking;
using Tahoe.Core.Caps;
using Tahoe.Core.Mutable;

namespace Tahoe.Client.Tests.Simulation;

/// <summary>Something that clients do, and how to judge it once the grid is at rest again.</summary>
/// <param name="Judge">Gets the clean error, if there was one. Any other exception fails the simulation.</param>
internal sealed record Operation(string Name, Func<Task> Run, Action<GridException?> Judge);

/// <summary>Makes the operations of two clients. Every choice is drawn before anything runs, so the seed alone decides it.</summary>
internal sealed class Workload(SimulatedGrid grid, EncodingParameters encoding)
{
    // Fixed, because a key decides the order of a file's servers.
    private static readonly string[] Keys = File.ReadAllLines(Path.Join(AppContext.BaseDirectory, "Fixtures", "throw-away-keys.txt"));

    private readonly GridClient[] clients = [grid.NewClient(encoding, 0), grid.NewClient(encoding, 1)];
    private int keysUsed;

    public List<TrackedFile> Files { get; } = [];

    /// <summary>Reads that had to succeed though some share of their file was out of order.</summary>
    public int HardReads { get; private set; }

    private bool IsCalm => grid.Servers.All(server => server.Condition is Condition.Well or Condition.Slow);

    public Operation Store(Random dice) => keysUsed < Keys.Length && dice.Next(2) == 0 ? Create(dice) : Upload(dice);

    public Operation Use(TrackedFile file, Random dice) => dice.Next(10) switch
    {
        < 3 when file.Cap is MutableWriteCap cap => Change(file, cap, dice),
        < 7 => Read(file, dice),
        < 9 => Repair(file, dice),
        _ => Renew(file, dice),
    };

    public Operation Read(TrackedFile file, Random dice)
    {
        var (client, before, received) = (dice.GetItems(clients, 1)[0], Inspect(file), new MemoryStream());
        var (offset, length) = dice.Next(2) == 0 ? (0, 1 << 30) : (dice.Next(2000), dice.Next(200_000));
        var cap = dice.Next(2) == 0 ? file.Cap : file.Cap.ReadOnly;
        MutableVersion? version = null;
        return new($"read {file.Index}", offset == 0 && cap is MutableCap mutable ? () => ReadVersionAsync(mutable) : ReadRangeAsync, Judge);

        Task ReadVersionAsync(MutableCap mutable) => client.Mutable.ReadAsync(
            mutable,
            async snapshot =>
            {
                file.RequireContents(snapshot.Version, await snapshot.ReadAllAsync(default));
                return version = snapshot.Version;
            },
            default);

        async Task ReadRangeAsync()
        {
            await foreach (var piece in client.ReadAsync(cap, offset, length, default))
            {
                received.Write(piece.Span);
            }
        }

        void Judge(GridException? error)
        {
            // A share may expire meanwhile.
            List<Holding> throughout = [.. before.Intersect(Inspect(file))];
            var mustSucceed = file.MustBeReadable(throughout) && file.MustBeReadable(before);
            HardReads += mustSucceed && throughout.Exists(share => !share.IsGood) ? 1 : 0;
            Assert.True(error is null || !mustSucceed, $"{file.Index} has k good shares, but is unreadable: {error?.Message}");
            file.RequireRange(offset, length, received.ToArray(), isWhole: error is null && version is null);
            if (version is not null && file.NewestOf(throughout.Where(share => share.IsGood)) is { } newest)
            {
                Assert.True(MutableVersion.Order.Compare(version, newest) >= 0, $"A read of {file.Index} gave {version}, though {newest} has k good shares.");
            }
        }
    }

    public Operation Renew(TrackedFile file, Random dice)
    {
        var client = dice.GetItems(clients, 1)[0];
        return new($"renew {file.Index}", () => client.Checker.CheckAsync(file.Cap.Verifier!, new() { AddLease = true }, default), _ =>
        {
            foreach (var share in Inspect(file).Where(share => share.IsGood))
            {
                Assert.True(share.Server.Machine.Leased.Contains(new(file.Index, share.Number)), $"Renewing {file.Index} passed over share {share.Number}.");
            }
        });
    }

    public List<Holding> Inspect(TrackedFile file) => grid.Inspect(file.Index, file.Cap.IsMutable);

    private static byte[] Contents(Random dice, int least = 100)
    {
        var bytes = new byte[least + dice.Next(dice.Next(4) == 0 ? 300_000 : 5000)];
        dice.NextBytes(bytes);
        return bytes;
    }

    private Operation Upload(Random dice)
    {
        var (content, uploaders) = (Contents(dice), dice.Next(3) == 0 ? clients : dice.GetItems(clients, 1));
        FileCap[] caps = [];
        return new($"upload {content.Length} bytes from {uploaders.Length} clients", UploadAsync, error =>
        {
            var hasEnoughServers = grid.Servers.Count(server => server.Condition is Condition.Well or Condition.Slow) >= encoding.Happy;
            Assert.True(error is null || !(uploaders.Length == 1 ? hasEnoughServers : IsCalm), $"An upload failed, though enough servers are well: {error?.Message}");
            if (error is null)
            {
                Add(new(Assert.Single(caps.Distinct()), encoding.Needed, content));
            }
        });

        async Task UploadAsync() => caps = await Task.WhenAll(uploaders.Select(client => client.UploadAsync(new MemoryStream(content), default)));
    }

    private Operation Create(Random dice)
    {
        var (key, format) = (SigningKey.FromDer(Convert.FromBase64String(Keys[keysUsed])), keysUsed++ == 1 ? MutableFormat.Sdmf : MutableFormat.Mdmf);
        var content = Contents(dice, least: format == MutableFormat.Mdmf ? 140_000 : 0);
        return new($"create an {format} file", () => clients[0].Mutable.CreateAsync(format, new MemoryStream(content), key, default), error =>
        {
            Assert.True(error is null || !IsCalm, $"A new file was refused by a calm grid: {error?.Message}");
            if (error is null)
            {
                Add(new(key.CapFor(format), encoding.Needed, content));
            }
        });
    }

    private Operation Change(TrackedFile file, MutableWriteCap cap, Random dice)
    {
        var (files, next, offset, how) = (dice.GetItems(clients, 1)[0].Mutable, Contents(dice, least: dice.Next(2) == 0 ? 100 : 140_000), dice.Next(1000), dice.Next(3));
        MutableVersion? written = null;
        return how == 0 && file.Possibilities < 16 ? new($"patch {file.Index}", PatchAsync, Judge)
            : how == 1 ? new($"append to {file.Index} from both clients", () => Task.WhenAll(clients.Select(AppendAsync)), Judge)
            : new($"overwrite {file.Index}", OverwriteAsync, Judge);

        async Task OverwriteAsync() => file.RequireContents(written = (await files.OverwriteAsync(cap, new MemoryStream(file.NoteAttempt(next)), default)).Version, next);

        async Task PatchAsync()
        {
            file.NotePatch(offset, next[..100]);
            written = (await files.UpdateAsync(cap, offset, new MemoryStream(next[..100]), default)).Version;
        }

        Task AppendAsync(GridClient client, int number) => client.Mutable.ModifyAsync(
            cap,
            async (current, _) =>
            {
                var old = await current.ReadAllAsync(default);
                file.RequireContents(current.Version, old);
                return file.NoteAttempt([.. old, (byte)number]);
            },
            default);

        void Judge(GridException? error) =>
            RequireStored(file, written is null ? null : Inspect(file).Where(share => share.Version == written || !share.IsIntact));
    }

    private Operation Repair(TrackedFile file, Random dice)
    {
        var (client, before, options) = (dice.GetItems(clients, 1)[0], Inspect(file), new CheckOptions { Verify = dice.Next(3) > 0, AddLease = dice.Next(2) == 0 });
        RepairResult? result = null;
        return new($"repair {file.Index}", async () => result = await client.Checker.RepairAsync(file.Cap, options, default), _ =>
        {
            // Shares without a lease may expire under the repairer's hands.
            if (IsCalm && before.TrueForAll(share => share.Server.Machine.Leased.Contains(new(file.Index, share.Number))) && file.MustBeReadable(before))
            {
                var isRivalled = before.Exists(share => share.Version is not null && MutableVersion.Order.Compare(share.Version, file.NewestOf(before)) > 0);
                Assert.True(file.MustBeReadable(Inspect(file)), $"A repair has made {file.Index} unreadable.");
                Assert.True(isRivalled || !options.Verify || result?.After.GoodShares == encoding.Total, $"A calm grid did not repair {file.Index}: {result?.Problem}");
            }
        });
    }

    private void Add(TrackedFile file)
    {
        Files.Add(file);
        RequireStored(file, Inspect(file));
    }

    // No client can know that a server threw away what it acknowledged.
    private void RequireStored(TrackedFile file, IEnumerable<Holding>? shares) => Assert.True(
        shares is null || file.AreEnough(shares) || grid.Servers.Any(server => server.Condition == Condition.DropsWrites),
        $"A write of {file.Index} was acknowledged with fewer than k shares.");
}
