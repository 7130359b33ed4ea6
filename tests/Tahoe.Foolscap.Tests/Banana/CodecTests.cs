using CsCheck;
using Microsoft.Extensions.Time.Testing;
using Tahoe.Foolscap.Banana;

namespace Tahoe.Foolscap.Tests.Banana;

public sealed class CodecTests
{
    private const int MaxBytes = 1 << 20;

    private static readonly Gen<object?> Atom = Gen.OneOf(
        Gen.OneOf<object?>((object?[])[null, true, false, 0L, 127L, 128L, (long)int.MaxValue, 1L << 31, (long)int.MinValue, int.MinValue - 1L, long.MaxValue, long.MinValue]),
        Gen.Long.Select(number => (object?)number),
        Gen.Double.Select(real => (object?)real),
        Gen.Char['\0', '\uD7FF'].Array[0, 8].Select(letters => (object?)new string(letters)),
        Gen.Byte.Array[0, 200].Select(bytes => (object?)bytes));

    private static readonly Gen<(Group Root, byte[] Encoded)> Messages = Gen.Select(
        Tree(4), Gen.Bool, (root, abbreviated) => (root, new BananaWriter(abbreviated ? Vocabulary.Standard : Vocabulary.Empty).Write(root).Written.ToArray()));

    [Fact]
    public void Any_value_comes_back_however_its_bytes_are_split() => Seeded.ForMany(Gen.Select(Messages, Gen.Int[1, 40]), (message, chunk) =>
        Assert.Equal([Show(message.Root), Show(message.Root)], Decode([.. message.Encoded, 0x8E, .. message.Encoded], chunk)));

    [Fact]
    public void A_truncated_message_is_never_delivered() => Seeded.ForMany(Gen.Select(Messages, Gen.Int[0, 1 << 20]), (message, cut) =>
        Assert.Throws<EndOfStreamException>(() => Decode(message.Encoded[..(1 + (cut % (message.Encoded.Length - 1)))])));

    [Fact]
    public void A_mutated_message_is_read_or_refused_within_its_memory() => Messages.ForMany(
        (_, encoded) => Seeded.Mutate(encoded, bytes => Seeded.Survives<IOException>(() => Decode(bytes)), rounds: 100), rounds: 30);

    [Theory]
    [InlineData("0088 0487 0585 0100000000 0986 010000000000000000 0583 0089", "list(4294967296, -9223372036854775808, -5)")]
    [InlineData("88 0487 88 0587 0281 89 88 0287 0181 89 89", "list(tuple(2), tuple(2))")]
    [InlineData("88 0A87 6381 0282 6869 89  88 0487 6387 89", "list(0x6869)")]
    [InlineData("88 0487 88 0F87 0781 0082 89 058F 89", "list(object 7)")]
    public void It_reads_forms_that_it_never_writes(string hex, string expected) => Assert.Equal([expected], Decode(FromHex(hex)));

    [Theory]
    [InlineData("0181", "must be a group")]
    [InlineData("88 0181 89", "begin with its kind")]
    [InlineData("0188 0487 0289", "out of turn")]
    [InlineData("88 0487 80", "no known type")]
    [InlineData("88 6387", "not in the vocabulary")]
    [InlineData("88 0487 7F7F7F7F7F7F7F7F7F 82", "larger than")]
    [InlineData("88 0487 7F7F7F7F7F7F7F7F7F7F 81", "header is too long")]
    [InlineData("88 0487 7F7F 85", "too long")]
    [InlineData("88 0487 88 0287 0081 89 89", "finished part")]
    [InlineData("88 0987 89  88 0487 89", "not in the vocabulary")]
    public void A_breach_is_named(string hex, string rule) => Assert.Contains(rule, Assert.Throws<ProtocolException>(() => Decode(FromHex(hex))).Message);

    [Theory]
    [InlineData("00", 65, "header is too long")]
    [InlineData("88 0487", BananaReader.MaxDepth, "nest at most")]
    [InlineData("88 0F87 0181 89", BananaReader.MaxReferences + 1, "references")]
    [InlineData("81", MaxBytes / 16, "larger than")]
    public void Repetition_meets_a_bound(string hex, int times, string rule) =>
        A_breach_is_named("88 0487" + string.Concat(Enumerable.Repeat(hex, times)), rule);

    [Fact]
    public void Repeats_cannot_unfold_past_the_bound()
    {
        // Each list holds the one before it twice.
        var doubling = Enumerable.Range(0, 30).Select(level => level == 0 ? 1 : (3 * level) - 1).Select(last => $"88 0487 88 0287 {last:X2}81 89 88 0287 {last:X2}81 89 89");

        A_breach_is_named("88 0487 88 0487 89" + string.Concat(doubling), "larger than");
    }

    [Fact]
    public async Task Large_messages_share_a_budget_which_a_mere_promise_does_not_take()
    {
        var clock = new FakeTimeProvider();
        using var budget = new MessageBudget(MaxBytes, clock);
        var large = new BananaWriter(Vocabulary.Empty).Write(Group.Tuple(new byte[MaxBytes - 1000])).Written.ToArray();
        Task<Message?> ReadAsync(byte[] bytes) => new BananaReader(new MemoryStream(bytes), Vocabulary.Empty, MaxBytes, budget).ReadAsync(Cancellation);

        var first = await ReadAsync(large);
        await Assert.ThrowsAsync<EndOfStreamException>(() => ReadAsync(large[..100]));
        var second = ReadAsync(large);
        Assert.False(second.IsCompleted);
        first!.Dispose();
        using var held = await second;

        var third = ReadAsync(large);
        clock.Advance(TimeSpan.FromSeconds(30));
        Assert.Contains("too busy", (await Assert.ThrowsAsync<ProtocolException>(() => third)).Message);
    }

    private static Gen<Group> Tree(int depth) => Gen.Select(
        Gen.OneOf("list", "tuple", "dict", "set", "unheard-of"),
        (depth == 0 ? Atom : Gen.Frequency((3, Atom), (1, Tree(depth - 1).Select(group => (object?)group)))).Array[0, 5],
        (kind, items) => new Group(kind, items));

    private static byte[] FromHex(string hex) => Convert.FromHexString(hex.Replace(" ", ""));

    private static List<string> Decode(byte[] bytes, int chunk = int.MaxValue)
    {
        var reader = new BananaReader(new Trickle(bytes, chunk), Vocabulary.Standard, MaxBytes);
        List<string> messages = [];
        while (reader.ReadAsync(Cancellation).GetAwaiter().GetResult() is { } message)
        {
            messages.Add(Show(message.Root));
        }

        return messages;
    }

    private sealed class Trickle(byte[] bytes, int chunk) : MemoryStream(bytes)
    {
        public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
            base.ReadAsync(buffer[..Math.Min(buffer.Length, chunk)], cancellationToken);
    }
}
