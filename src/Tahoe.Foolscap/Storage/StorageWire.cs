using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Calls;
using Tahoe.Network.Connections;

namespace Tahoe.Foolscap.Storage;

/// <summary>The shapes that storage calls and their answers have, in both directions.</summary>
internal static class StorageWire
{
    public const string BadWriteEnabler = "BadWriteEnablerError";
    public const string ConflictingWrite = "ConflictingWriteError";
    public const string DataTooLarge = "DataTooLargeError";
    public const int MaxShares = ShareId.MaxNumber + 1;

    private const string Protocol = "http://allmydata.org/tahoe/protocols/storage/v1";
    private const int MaxRanges = 256;

    public static Group Describe(ServerVersion version) => Group.Fields(
        (Protocol, Group.Fields(
            ("maximum-immutable-share-size", version.MaximumImmutableShareSize),
            ("maximum-mutable-share-size", version.MaximumMutableShareSize),
            ("available-space", version.AvailableSpace),
            ("tolerates-immutable-read-overrun", true),
            ("delete-mutable-shares-with-zero-length-writev", true),
            ("fills-holes-with-zero-bytes", true),
            ("prevents-read-past-end-of-share-data", true))),
        ("application-version", version.ApplicationVersion.ToBytes()));

    public static ServerVersion AsVersion(this object? value)
    {
        // Old servers name only the first limit.
        var limits = value.Field(Protocol);
        var immutable = limits.Field("maximum-immutable-share-size").AsSize();
        return new(
            PeerText.Tame(value.Field("application-version").AsText()),
            immutable,
            limits.Field("maximum-mutable-share-size")?.AsSize() ?? int.MaxValue,
            limits.Field("available-space")?.AsSize() ?? immutable);
    }

    public static StorageIndex AsIndex(this object? value) =>
        value is byte[] { Length: StorageIndex.Length } bytes ? StorageIndex.FromBytes(bytes) : throw Values.Expected("a storage index of 16 bytes");

    public static Secret AsSecret(this object? value) => value is byte[] { Length: 32 } bytes ? new(bytes) : throw Values.Expected("a secret of 32 bytes");

    public static byte[] ToBytes(this Secret secret) => secret.Bytes.ToArray();

    public static int AsShareNumber(this object? value) =>
        value is long number and >= 0 and < MaxShares ? (int)number : throw Values.Expected("a share number from 0 to 255");

    public static HashSet<int> AsShareNumbers(this object? value) => [.. value.AsItems(MaxShares).Select(AsShareNumber)];

    public static Dictionary<int, T> AsShareTable<T>(this object? value, Func<object?, T> read)
    {
        Dictionary<int, T> table = [];
        return value.AsEntries().All(entry => table.TryAdd(entry.Key.AsShareNumber(), read(entry.Value))) ? table : throw Values.Expected("each share once");
    }

    public static Group Describe(IEnumerable<ByteRange> ranges) => Group.List(ranges.Select(range => Group.Tuple(range.Offset, range.Length)));

    public static List<ByteRange> AsRanges(this object? value) =>
        [.. value.AsItems(MaxRanges).Select(range => range.AsItems() is [var offset, var length] ? new ByteRange(offset.AsSize(), length.AsSize()) : throw Values.Expected("a range"))];

    public static Group Describe(ShareChange change) => Group.Tuple(
        Group.List(change.Tests.Select(test => Group.Tuple(test.Range.Offset, test.Range.Length, "eq".ToBytes(), test.Specimen))),
        Group.List(change.Writes.Select(write => Group.Tuple(write.Offset, write.Data))),
        change.NewLength);

    public static ShareChange AsChange(this object? value) => value.AsItems() is [var tests, var writes, var newLength]
        ? new([.. tests.AsItems().Select(AsTest)], [.. writes.AsItems().Select(AsWrite)], newLength?.AsSize())
        : throw Values.Expected("tests, writes and a length");

    /// <summary>For each share, the bytes of each of <paramref name="asked"/>.</summary>
    public static Dictionary<int, IReadOnlyList<ReadOnlyMemory<byte>>> AsReads(this object? value, IReadOnlyList<ByteRange> asked) =>
        value.AsShareTable<IReadOnlyList<ReadOnlyMemory<byte>>>(share =>
        {
            var pieces = share.AsItems();
            return pieces.Count == asked.Count ? [.. pieces.Zip(asked, (piece, range) => piece.AsPiece(range.Length))] : throw Values.Expected("the ranges that were asked for");
        });

    public static ReadOnlyMemory<byte> AsPiece(this object? value, long most) =>
        value.AsBytes() is var bytes && bytes.Length <= most ? bytes : throw Values.Expected("no more bytes than were asked for");

    public static byte[] NameOf(ShareKind kind) => (kind == ShareKind.Mutable ? "mutable" : "immutable").ToBytes();

    public static CallFailedException PythonError(string name, string message) => new($"allmydata.interfaces.{name}", message);

    public static CallFailedException Describe(StorageServerException error) => new($"{CallFailedException.OwnPrefix}{error.Failure}", error.Message);

    public static StorageFailure FailureOf(CallFailedException error) =>
        Enum.GetValues<StorageFailure>().Where(failure => $"{failure}" == error.ShortType).DefaultIfEmpty(
            error.ShortType == DataTooLarge ? StorageFailure.TooLarge : StorageFailure.Broken).First();

    private static ShareTest AsTest(object? value) => value.AsItems() is [var offset, var length, var comparison, var specimen] && comparison.AsText() == "eq"
        ? new(new(offset.AsSize(), length.AsSize()), specimen.AsBytes())
        : throw Values.Expected("a test for equality");

    private static ShareWrite AsWrite(object? value) =>
        value.AsItems() is [var offset, var data] ? new(offset.AsSize(), data.AsBytes()) : throw Values.Expected("an offset and bytes");
}
