using System.Globalization;
using Tahoe.Core.ErasureCoding;
using Tahoe.Core.Hashing;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Core.Text;

namespace Tahoe.Core.Caps;

internal static class CapParser
{
    private const string Scheme = "URI:";
    private const int KeyEnd = 26, HashEnd = KeyEnd + 1 + 52;

    private static readonly Dictionary<string, Reader>.AlternateLookup<ReadOnlySpan<char>> Readers =
        ReadersByKind().GetAlternateLookup<ReadOnlySpan<char>>();

    private delegate Cap? Reader(ReadOnlySpan<char> fields);

    /// <param name="problem">Why the result is null. It never quotes the text.</param>
    public static Cap? Parse(string text, out string? problem)
    {
        var immutable = text.StartsWith(UnknownCap.ImmutablePrefix, StringComparison.Ordinal);
        var readOnly = text.StartsWith(UnknownCap.ReadOnlyPrefix, StringComparison.Ordinal);
        var body = text.AsSpan(immutable ? UnknownCap.ImmutablePrefix.Length : readOnly ? UnknownCap.ReadOnlyPrefix.Length : 0);
        var kindLength = body.StartsWith(Scheme) ? body[Scheme.Length..].IndexOf(':') : -1;
        if (kindLength < 0 || !Readers.TryGetValue(body.Slice(Scheme.Length, kindLength), out var kind, out var read))
        {
            problem = null;
            return new UnknownCap(text);
        }

        var cap = read(body[(Scheme.Length + kindLength + 1)..]);
        problem = cap switch
        {
            null => $"This {Scheme}{kind} cap is malformed. Was it copied whole?",
            { IsMutable: true } when immutable => $"A {Scheme}{kind} cap is mutable, so it cannot be marked '{UnknownCap.ImmutablePrefix}'.",
            { IsWriteable: true } when readOnly => $"A {Scheme}{kind} cap can write, so it cannot be marked '{UnknownCap.ReadOnlyPrefix}'.",
            _ => null,
        };
        return problem is null ? cap : null;
    }

    private static Dictionary<string, Reader> ReadersByKind()
    {
        var readers = new Dictionary<string, Reader>();
        Add("LIT", "DIR2-LIT", fields => Base32.TryDecode(fields, out var data) ? new LiteralCap(data) : null);
        Add("CHK", "DIR2-CHK", fields => ReadChk(fields, verifier: false));
        Add("CHK-Verifier", "DIR2-CHK-Verifier", fields => ReadChk(fields, verifier: true));
        AddMutable("SSK", "DIR2", MutableFormat.Sdmf);
        AddMutable("MDMF", "DIR2-MDMF", MutableFormat.Mdmf);
        return readers;

        void AddMutable(string file, string directory, MutableFormat format)
        {
            Add(file, directory, Mutable(format, (key, hash) => new MutableWriteCap(format, key, hash)));
            Add(file + "-RO", directory + "-RO", Mutable(format, (key, hash) => new MutableReadCap(format, key, hash)));
            Add(file + "-Verifier", directory + "-Verifier", Mutable(format, (index, hash) => new MutableVerifyCap(format, StorageIndex.FromBytes(index.Bytes), hash)));
        }

        void Add(string file, string directory, Reader read)
        {
            readers[file] = read;
            readers[directory] = fields => read(fields) is FileCap inner ? new DirectoryCap(inner) : null;
        }
    }

    // MDMF caps may carry further fields, which early writers used for hints and every reader ignores.
    private static Reader Mutable(MutableFormat format, Func<Secret, Hash, Cap> create) => fields =>
        TryReadKeyAndHash(ref fields, out var key, out var hash) && (fields.IsEmpty || (format == MutableFormat.Mdmf && fields[0] == ':'))
            ? create(key, hash)
            : null;

    private static Cap? ReadChk(ReadOnlySpan<char> fields, bool verifier)
    {
        var whole = fields;
        if (!TryReadKeyAndHash(ref fields, out var key, out var hash)
            || !TryReadNumber(ref fields, out var needed)
            || !TryReadNumber(ref fields, out var total)
            || !TryReadNumber(ref fields, out var size)
            || !fields.IsEmpty
            || !ReedSolomon.IsValid(needed, total))
        {
            return null;
        }

        // A number with a leading zero is accepted, but not written back.
        var tail = whole.Contains(":0", StringComparison.Ordinal) ? null : whole[KeyEnd..].ToString();
        return verifier
            ? new ChkVerifyCap(StorageIndex.FromBytes(key.Bytes), hash, (int)needed, (int)total, size) { Tail = tail }
            : new ChkCap(key, hash, (int)needed, (int)total, size) { Tail = tail };
    }

    private static bool TryReadKeyAndHash(ref ReadOnlySpan<char> fields, out Secret key, out Hash hash)
    {
        Span<byte> keyBytes = stackalloc byte[16];
        Span<byte> hashBytes = stackalloc byte[Hash.Length];
        var valid = fields.Length >= HashEnd
            && fields[KeyEnd] == ':'
            && Base32.TryDecodeExactly(fields[..KeyEnd], keyBytes)
            && Base32.TryDecodeExactly(fields[(KeyEnd + 1)..HashEnd], hashBytes);
        key = new(keyBytes);
        hash = new(hashBytes);
        fields = valid ? fields[HashEnd..] : default;
        return valid;
    }

    private static bool TryReadNumber(ref ReadOnlySpan<char> fields, out long number)
    {
        number = 0;
        if (!fields.StartsWith(':'))
        {
            return false;
        }

        var rest = fields[1..];
        var length = rest.IndexOfAnyExceptInRange('0', '9') is >= 0 and var end ? end : rest.Length;
        fields = rest[length..];
        return long.TryParse(rest[..length], NumberStyles.None, CultureInfo.InvariantCulture, out number);
    }
}
