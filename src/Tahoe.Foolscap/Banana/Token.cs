namespace Tahoe.Foolscap.Banana;

/// <summary>The byte that ends a token's header, which is a little-endian number in base 128.</summary>
/// <remarks>The specification gives the long integers 0x8B and 0x8C, but Foolscap itself uses the values here.</remarks>
internal enum Token : byte
{
    Integer = 0x81,
    Bytes = 0x82,
    Negative = 0x83,
    Float = 0x84,
    LongInteger = 0x85,
    LongNegative = 0x86,
    Word = 0x87,
    Open = 0x88,
    Close = 0x89,
    Abort = 0x8A,
    Error = 0x8D,
    Ping = 0x8E,
    Pong = 0x8F,
}

/// <summary>The peer broke the protocol or one of its bounds, so the connection cannot go on.</summary>
internal sealed class ProtocolException(string message) : IOException(message);
