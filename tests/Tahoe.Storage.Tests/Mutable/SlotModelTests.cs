using Tahoe.Core.Shares;

namespace Tahoe.Storage.Tests.Mutable;

/// <summary>Random requests go to the server and to plain arrays, and the two must agree.</summary>
public sealed class SlotModelTests : ServerTest
{
    private const int Shares = 3;

    private readonly Dictionary<int, byte[]> model = [];
    private Random random = new(0);

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public async Task A_slot_behaves_like_its_model(int seed)
    {
        random = new(seed);
        HashSet<SlotOutcome> seen = [];
        for (var step = 0; step < 120; step++)
        {
            var changes = Enumerable.Range(0, Shares).Where(_ => random.Next(2) == 0).ToDictionary(number => number, NextChange);
            ByteRange[] reads = [NextRange(), NextRange()];
            var stranger = model.Count > 0 && random.Next(10) == 0;

            var result = await SwapAsync(changes, reads, stranger ? Stranger : Enabler);

            var passes = changes.All(change => change.Value.Tests.All(test => test.Specimen.Span.SequenceEqual(Read(change.Key, test.Range))));
            Assert.Equal(stranger ? SlotOutcome.WrongWriteEnabler : passes ? SlotOutcome.Written : SlotOutcome.TestFailed, result.Outcome);
            Assert.Equal(stranger ? [] : model.Keys.Order().ToArray(), result.Reads.Keys.Order());
            Assert.All(result.Reads, share => Assert.Equal(reads.Select(range => Read(share.Key, range)), share.Value.Select(bytes => bytes.ToArray())));
            seen.Add(result.Outcome);
            foreach (var (number, change) in changes.Where(_ => result.Outcome == SlotOutcome.Written))
            {
                Apply(number, change);
            }

            if (random.Next(30) == 0)
            {
                await RestartAsync();
            }

            await AssertStoreMatchesAsync();
        }

        Assert.Equal(3, seen.Count);
    }

    private async Task AssertStoreMatchesAsync()
    {
        Assert.Equal(model.Keys.Order(), await ListAsync(ShareKind.Mutable));
        foreach (var (number, data) in model)
        {
            Assert.Equal(data, await ReadAsync(ShareKind.Mutable, number));
            Assert.Empty(FailingChunks(number));
        }

        var totals = $"{model.Count} {model.Values.Sum(data => data.Length)}";
        Assert.Equal(
            [totals, totals],
            await SettledAsync("SELECT shares, bytes FROM totals WHERE kind = 1 UNION ALL SELECT shares, bytes FROM accounts WHERE id = 'anonymous'"));
    }

    private void Apply(int number, ShareChange change)
    {
        var data = model.GetValueOrDefault(number, []);
        foreach (var write in change.Writes)
        {
            Array.Resize(ref data, Math.Max(data.Length, (int)write.Offset + write.Data.Length));
            write.Data.CopyTo(data.AsMemory((int)write.Offset));
        }

        model[number] = data[..(int)Math.Min(data.Length, change.NewLength ?? data.Length)];
        if (change.NewLength == 0)
        {
            model.Remove(number);
        }
    }

    private byte[] Read(int number, ByteRange range) => [.. model.GetValueOrDefault(number, []).Skip((int)range.Offset).Take((int)range.Length)];

    // Mistakes gather at the edges of chunks.
    private int NextPosition() => random.Next(3) == 0 ? random.Next(2 * Chunk) : Math.Max(0, random.Next(3) * Chunk + random.Next(-2, 3));

    private ByteRange NextRange() => new(NextPosition(), NextPosition());

    private ShareChange NextChange(int number)
    {
        var range = NextRange();
        return new(
            [new(range, random.Next(10) == 0 ? Sample(Math.Max(1, Read(number, range).Length)) : Read(number, range))],
            [.. Enumerable.Range(0, random.Next(4)).Select(_ => new ShareWrite(NextPosition(), Sample(NextPosition())))],
            random.Next(3) == 0 ? NextPosition() : null);
    }
}
