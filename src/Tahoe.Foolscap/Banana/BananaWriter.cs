using System.Buffers;
using System.Buffers.Binary;
using System.Text;

namespace Tahoe.Foolscap.Banana;

/// <summary>Encodes messages for one turn on the wire. It copies all that it is given, but for <see cref="DeferredBytes"/>.</summary>
/// <param name="describe">Gives the group that stands for an object of any other type.</param>
internal sealed class BananaWriter(Vocabulary vocabulary, Func<object, Group>? describe = null)
{
    private readonly ArrayBufferWriter<byte> output = new();
    private readonly List<(int Position, DeferredBytes Bytes)> gaps = [];
    private int groups;

    public ReadOnlyMemory<byte> Written => output.WrittenMemory;

    /// <summary>The places in <see cref="Written"/> where a whole token is still to come.</summary>
    public IReadOnlyList<(int Position, DeferredBytes Bytes)> Gaps => gaps;

    public static BananaWriter Of(Token token, long number = 0) => new BananaWriter(Vocabulary.Empty).Write(token, number);

    public BananaWriter Write(Token token, long number, ReadOnlySpan<byte> body = default)
    {
        // The slack spares a large buffer from doubling for the few tokens that follow.
        var span = output.GetSpan(body.Length + (body.Length > 4096 ? 4096 : 10));
        var length = 0;
        if (token != Token.Float)
        {
            do
            {
                span[length++] = (byte)(number & 0x7F);
            }
            while ((number >>= 7) > 0);
        }

        span[length++] = (byte)token;
        body.CopyTo(span[length..]);
        output.Advance(length + body.Length);
        return this;
    }

    public BananaWriter Write(object? value)
    {
        switch (value)
        {
            case null:
                return Write(new Group("none", []));
            case bool truth:
                return Write(new Group("boolean", [truth ? 1 : 0]));
            case string text:
                return Write(new Group("unicode", [Encoding.UTF8.GetBytes(text)]));
            case int number:
                return WriteInteger(number);
            case long number:
                return WriteInteger(number);
            case double real:
                Span<byte> bits = stackalloc byte[sizeof(double)];
                BinaryPrimitives.WriteDoubleBigEndian(bits, real);
                return Write(Token.Float, 0, bits);
            case byte[] bytes:
                return Write(Token.Bytes, bytes.Length, bytes);
            case ReadOnlyMemory<byte> bytes:
                return Write(Token.Bytes, bytes.Length, bytes.Span);
            case DeferredBytes deferred:
                gaps.Add((output.WrittenCount, deferred));
                return this;
            case Group group:
                return WriteGroup(group);
            default:
                return WriteGroup(describe?.Invoke(value) ?? throw new ArgumentException($"Banana has no form for {value.GetType()}.", nameof(value)));
        }
    }

    private BananaWriter WriteGroup(Group group)
    {
        var label = groups++;
        Write(Token.Open, label);
        _ = vocabulary.NumberOf(group.Kind) is { } word ? Write(Token.Word, word) : Write(group.Kind.ToBytes());
        foreach (var item in group.Items)
        {
            Write(item);
        }

        return Write(Token.Close, label);
    }

    private BananaWriter WriteInteger(long number)
    {
        if (number is >= int.MinValue and <= int.MaxValue)
        {
            return Write(number < 0 ? Token.Negative : Token.Integer, Math.Abs(number));
        }

        Span<byte> magnitude = stackalloc byte[sizeof(ulong)];
        BinaryPrimitives.WriteUInt64BigEndian(magnitude, (ulong)Int128.Abs(number));
        magnitude = magnitude.TrimStart((byte)0);
        return Write(number < 0 ? Token.LongNegative : Token.LongInteger, magnitude.Length, magnitude);
    }
}
