using System.Text;
using Tahoe.Foolscap.Banana;

namespace Tahoe.Foolscap.Negotiation;

/// <summary>Lines that end with an empty one, as in HTTP. Every step before Banana is one.</summary>
internal sealed class HeaderBlock(params string[] lines)
{
    private const int MaxBytes = 4096;

    public string FirstLine => lines[0];

    public string? this[string name] =>
        Array.Find(lines, line => line.StartsWith(name + ":", StringComparison.OrdinalIgnoreCase))?[(name.Length + 1)..].Trim();

    /// <summary>Reads not a byte past the block, because what follows belongs to the next layer.</summary>
    public static async Task<HeaderBlock> ReadAsync(Stream stream, CancellationToken cancellation)
    {
        var bytes = new byte[MaxBytes];
        var length = 0;
        while (!bytes.AsSpan(0, length).EndsWith("\r\n\r\n"u8))
        {
            if (length == MaxBytes)
            {
                throw new ProtocolException("a block of headers is too long");
            }

            length += await stream.ReadAsync(bytes.AsMemory(length, 1), cancellation) == 1 ? 1 : throw new EndOfStreamException("it hung up during negotiation");
        }

        return new(Encoding.Latin1.GetString(bytes, 0, length - 4).Split("\r\n"));
    }

    public ValueTask WriteAsync(Stream stream, CancellationToken cancellation) =>
        stream.WriteAsync(Encoding.UTF8.GetBytes(string.Join("\r\n", lines) + "\r\n\r\n"), cancellation);
}
