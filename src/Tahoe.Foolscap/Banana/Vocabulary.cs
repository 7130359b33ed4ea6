using System.Text;

namespace Tahoe.Foolscap.Banana;

/// <summary>Strings that travel as small numbers. Negotiation picks a table, and a sender may later change its own.</summary>
internal sealed class Vocabulary(IReadOnlyDictionary<long, byte[]> words)
{
    /// <summary>By which both ends check that they mean the same <see cref="Standard"/>.</summary>
    public const string StandardHash = "bb33";

    private const int MaxWords = 256;
    private const int MaxWordBytes = 100;

    private static readonly string[] StandardWords =
    [
        "none", "boolean", "reference", "dict", "list", "tuple", "set", "immutable-set", "unicode", "set-vocab", "add-vocab",
        "call", "arguments", "answer", "error", "my-reference", "your-reference", "their-reference",
        "copyable", "instance", "module", "class", "method", "function", "attrdict",
    ];

    /// <summary>Table 0.</summary>
    public static Vocabulary Empty { get; } = new(new Dictionary<long, byte[]>());

    /// <summary>Table 1.</summary>
    public static Vocabulary Standard { get; } = new(StandardWords.Index().ToDictionary(word => (long)word.Index, word => Encoding.ASCII.GetBytes(word.Item)));

    public byte[] this[long number] => words.GetValueOrDefault(number) ?? throw new ProtocolException("a word is not in the vocabulary");

    public long? NumberOf(string word) => this == Standard && Array.IndexOf(StandardWords, word) is >= 0 and var number ? number : null;

    /// <param name="entries">Numbers and words, in turn.</param>
    public Vocabulary With(IReadOnlyList<object?> entries)
    {
        var changed = new Dictionary<long, byte[]>(words);
        foreach (var entry in entries.Chunk(2))
        {
            if (entry is not [long number, byte[] { Length: <= MaxWordBytes } word] || (changed.Count == MaxWords && !changed.ContainsKey(number)))
            {
                throw new ProtocolException($"a vocabulary holds at most {MaxWords} numbered words of {MaxWordBytes} bytes");
            }

            changed[number] = word;
        }

        return new(changed);
    }
}
