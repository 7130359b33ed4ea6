using System.Buffers.Binary;
using System.Numerics;
using System.Text;
using Tahoe.Network.Connections;

namespace Tahoe.Foolscap.Banana;

/// <summary>Turns a stranger's bytes into messages. Every bound is checked before the memory is taken.</summary>
internal sealed class BananaReader(Stream input, Vocabulary vocabulary, long maxMessageBytes, MessageBudget? budget = null)
{
    public const int MaxDepth = 16;
    public const int MaxReferences = 1024;
    public const int MaxRepeatedBytes = 2 << 20;

    private const int MaxHeaderBytes = 64;
    private const int MaxShortBodyBytes = 1000;
    private const int TokenCost = 32;
    private const int GroupCost = 128;

    private readonly byte[] buffer = new byte[4096];
    private int start;
    private int end;
    private long groupsOpened;
    private long repeatedBytes;
    private Message? current;

    public long MaxMessageBytes { get; set; } = maxMessageBytes;

    public Action<long>? Pinged { get; init; }

    /// <summary>Bytes have come. It is given the size so far of the message that they continue, or 0.</summary>
    public Action<long>? Received { get; init; }

    /// <summary>The message that has begun and not ended, if any.</summary>
    public Message? Arriving => current is { Size: > 0 } message ? message : null;

    /// <returns>Null if the stream ends between messages.</returns>
    /// <exception cref="IOException">The stream failed, ended early, or broke the protocol.</exception>
    public async Task<Message?> ReadAsync(CancellationToken cancellation)
    {
        while (true)
        {
            var message = new Message(budget);
            (current, repeatedBytes) = (message, 0);
            var delivered = false;
            try
            {
                if (!await TryFillAsync(message, cancellation))
                {
                    return null;
                }

                if (message.Root is { Kind: "set-vocab" or "add-vocab" } change)
                {
                    vocabulary = message.IsAborted ? vocabulary : (change.Kind == "set-vocab" ? Vocabulary.Empty : vocabulary).With(change.Items);
                    continue;
                }

                delivered = true;
                return message;
            }
            finally
            {
                current = null;
                if (!delivered)
                {
                    message.Dispose();
                }
            }
        }
    }

    private async Task<bool> TryFillAsync(Message message, CancellationToken cancellation)
    {
        Stack<OpenGroup> open = [];
        Dictionary<long, (object? Value, long Size)> closed = [];
        while (open.Count > 0 || start < end || await TryRefillAsync(cancellation))
        {
            var (number, token) = await ReadHeaderAsync(cancellation);
            switch (token)
            {
                case Token.Ping:
                    Pinged?.Invoke(number);
                    break;
                case Token.Pong:
                    break;
                case Token.Error:
                    throw new IOException($"the peer hung up: {PeerText.Tame(Encoding.ASCII.GetString(await ReadShortBodyAsync(number, cancellation)))}");
                case Token.Open:
                    Require(open.Count < MaxDepth, $"groups nest at most {MaxDepth} deep");
                    open.Push(new(number, groupsOpened++, message.Size));
                    await ChargeAsync(GroupCost, cancellation);
                    break;
                case var _ when open.Count == 0:
                    throw new ProtocolException("a message must be a group");
                case Token.Abort:
                    message.IsAborted = true;
                    break;
                case Token.Close:
                    var finished = open.Pop();
                    var group = finished.Close(number);
                    if (open.Count == 0)
                    {
                        message.Root = group;
                        return true;
                    }

                    var value = await InterpretAsync(group, closed, cancellation);
                    closed[finished.Position] = (value, message.Size - finished.SizeBefore);
                    open.Peek().Add(value is RemoteObject && group.Kind == "reference" ? throw new ProtocolException("a reference cannot be repeated") : value);
                    break;
                default:
                    message.Arrived++;
                    await ChargeAsync(TokenCost, cancellation);
                    open.Peek().Add(await ReadAtomAsync(number, token, cancellation));
                    break;
            }
        }

        return false;
    }

    private async ValueTask<object?> InterpretAsync(Group group, Dictionary<long, (object? Value, long Size)> closed, CancellationToken cancellation)
    {
        switch (group)
        {
            case ("none", []):
                return null;
            case ("boolean", [long truth]):
                return truth != 0;
            case ("unicode", [byte[] text]):
                return Encoding.UTF8.GetString(text);
            case ("my-reference", [long id, ..]):
                Require(current!.References.Count < MaxReferences, $"a message holds at most {MaxReferences} references");
                current.References.Add(new(id));
                return current.References[^1];
            case ("reference", [long position]):
                // Only a finished group can be repeated, so there are no cycles, and paying for it again keeps a small message from unfolding into a huge one.
                Require(closed.TryGetValue(position, out var earlier), "a repeat must name a finished part of its own message");
                Require((repeatedBytes += earlier.Size) <= MaxRepeatedBytes, "a message repeats too much of itself");
                await ChargeAsync(earlier.Size, cancellation);
                return earlier.Value;
            default:
                return group;
        }
    }

    private async ValueTask<object> ReadAtomAsync(long number, Token token, CancellationToken cancellation) => token switch
    {
        Token.Integer => number,
        Token.Negative => -number,
        Token.Word => vocabulary[number],
        Token.Bytes => await ReadBytesAsync(number, cancellation),
        Token.Float => (object)BinaryPrimitives.ReadDoubleBigEndian(await ReadShortBodyAsync(sizeof(double), cancellation)),

        // Python Tahoe says 2^64 for "no limit".
        Token.LongInteger or Token.LongNegative => long.CreateSaturating(
            new BigInteger(await ReadShortBodyAsync(number, cancellation), isUnsigned: true, isBigEndian: true) * (token == Token.LongInteger ? 1 : -1)),
        _ => throw new ProtocolException("a token is of no known type"),
    };

    // Memory follows what has arrived, so that merely promising a long string costs little.
    private async ValueTask<byte[]> ReadBytesAsync(long length, CancellationToken cancellation)
    {
        RequireRoom(length);
        byte[] bytes = [];
        while (bytes.Length < length)
        {
            var filled = bytes.Length;
            var larger = (int)Math.Min(length, Math.Max(filled * 8L, MessageBudget.Step / 16));
            await ChargeAsync(larger - filled, cancellation);
            Array.Resize(ref bytes, larger);
            await ReadExactlyAsync(bytes.AsMemory(filled), cancellation);
        }

        return bytes;
    }

    private async ValueTask<byte[]> ReadShortBodyAsync(long length, CancellationToken cancellation)
    {
        Require(length <= MaxShortBodyBytes, "a number or an error text is too long");
        var body = new byte[length];
        await ReadExactlyAsync(body, cancellation);
        return body;
    }

    private async ValueTask<(long Number, Token Token)> ReadHeaderAsync(CancellationToken cancellation)
    {
        var number = 0L;
        for (var digits = 0; ; digits++)
        {
            if (start == end && !await TryRefillAsync(cancellation))
            {
                throw EndedEarly();
            }

            var next = buffer[start++];
            if (next >= 0x80)
            {
                return (number, (Token)next);
            }

            Require(digits < MaxHeaderBytes && (digits < 9 || next == 0), "a token's header is too long");
            number |= (long)next << (7 * digits);
        }
    }

    private async ValueTask ReadExactlyAsync(Memory<byte> wanted, CancellationToken cancellation)
    {
        var count = Math.Min(wanted.Length, end - start);
        buffer.AsSpan(start, count).CopyTo(wanted.Span);
        start += count;
        for (current!.Arrived += count; !(wanted = wanted[count..]).IsEmpty; current.Arrived += count)
        {
            count = await ReceiveAsync(wanted, cancellation) is > 0 and var more ? more : throw EndedEarly();
        }
    }

    private async ValueTask<bool> TryRefillAsync(CancellationToken cancellation)
    {
        (start, end) = (0, await ReceiveAsync(buffer, cancellation));
        return end > 0;
    }

    private async ValueTask<int> ReceiveAsync(Memory<byte> room, CancellationToken cancellation)
    {
        var count = await input.ReadAsync(room, cancellation);
        Received?.Invoke(current!.Size);
        return count;
    }

    private ValueTask ChargeAsync(long bytes, CancellationToken cancellation)
    {
        RequireRoom(bytes);
        return current!.GrowAsync(bytes, cancellation);
    }

    private void RequireRoom(long bytes)
    {
        if (bytes > MaxMessageBytes - current!.Size)
        {
            throw new ProtocolException($"a message is larger than {MaxMessageBytes} bytes");
        }
    }

    private static void Require(bool condition, string rule)
    {
        if (!condition)
        {
            throw new ProtocolException(rule);
        }
    }

    private static EndOfStreamException EndedEarly() => new("the connection ended inside a message");

    /// <param name="Label">The sender's number for it, which its closing token repeats.</param>
    /// <param name="Position">How many groups were opened before it on this connection. A repeat names it by this.</param>
    private sealed record OpenGroup(long Label, long Position, long SizeBefore)
    {
        private readonly List<object?> items = [];
        private string? kind;

        public void Add(object? value)
        {
            if (kind is not null)
            {
                items.Add(value);
                return;
            }

            kind = value is byte[] { Length: <= 32 } name ? Encoding.Latin1.GetString(name) : throw Unnamed();
        }

        public Group Close(long label) => label == Label ? new(kind ?? throw Unnamed(), items) : throw new ProtocolException("a group is closed out of turn");

        private static ProtocolException Unnamed() => new("a group must begin with its kind");
    }
}
