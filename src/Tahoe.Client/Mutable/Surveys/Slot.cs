using System.Collections.ObjectModel;
using Tahoe.Client.Mutable.Download;
using Tahoe.Client.Timing;
using Tahoe.Core.Grid;
using Tahoe.Core.Mutable;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Mutable.Surveys;

/// <summary>The shares of a mutable file on one server, bad ones included; or why the server did not say.</summary>
internal sealed record Slot(GridServer Server, IReadOnlyList<MutableShare> Shares, string? Failure = null)
{
    public const string Silence = "no answer in time";

    // Enough for the whole share of a directory with a hundred entries or so.
    private const int SmallShareLength = 16 * 1024;

    /// <summary>Reads the start of every share. With a write cap that is one request, and with shares seen before one round trip.</summary>
    /// <param name="oneByOne">Lists the shares first, and so also finds those that the server cannot open.</param>
    public static async Task<Slot> InspectAsync(MutableFile file, GridServer server, bool oneByOne)
    {
        var length = oneByOne || file.Memory.Newest?.Version.ShareDataSize > SmallShareLength ? MutableLayout.HeadLength : SmallShareLength;
        var request = ServerTimes.Ask(server);

        // The request is left to finish even if nobody waits: cancelling it would close a connection that the next one can use.
        var (shares, failure) = await file.Grid.AskAsync(ReadAsync, CancellationToken.None);
        if (failure is null)
        {
            request.Answered();
        }

        return new(server, shares ?? [], failure);

        async Task<MutableShare[]> ReadAsync(CancellationToken timeout) =>
            (!oneByOne && file.Cap.IsWriteable ? await ReadTogetherAsync(file, server, length, timeout) : null)
            ?? await ReadOneByOneAsync(file, server, length, timeout);
    }

    public override string ToString() =>
        $"{Server}: {Failure ?? string.Join("; ", Shares.Select(share => share.Version is { } version ? $"{version} {share}" : $"{share}").DefaultIfEmpty("no shares"))}";

    /// <returns>Null if the server will not answer this way, though it may still serve reads.</returns>
    private static async Task<MutableShare[]?> ReadTogetherAsync(MutableFile file, GridServer server, int length, CancellationToken timeout)
    {
        try
        {
            var result = await file.ReadTestWriteAsync(server, ReadOnlyDictionary<int, ShareChange>.Empty, [new(0, length)], timeout);
            return result.Outcome == SlotOutcome.Written && result.Reads.All(read => IsShareNumber(read.Key) && read.Value.Count == 1)
                ? [.. result.Reads.Select(read => MutableShare.FromHead(file, server, read.Key, read.Value[0], length))]
                : null;
        }
        catch (StorageServerException refusal) when (refusal.Failure != StorageFailure.Unavailable)
        {
            return null;
        }
    }

    private static async Task<MutableShare[]> ReadOneByOneAsync(MutableFile file, GridServer server, int length, CancellationToken timeout)
    {
        var expected = (file.Memory.Newest?.Holders[server.Id] ?? []).ToDictionary(number => number, Fetch);
        var listed = await server.Storage.ListSharesAsync(ShareKind.Mutable, file.Index, timeout);
        return await Task.WhenAll(listed.Where(IsShareNumber).Select(number => expected.GetValueOrDefault(number) ?? Fetch(number)));

        Task<MutableShare> Fetch(int number) => MutableShare.FetchAsync(file, server, number, length, timeout);
    }

    private static bool IsShareNumber(int number) => number is >= 0 and <= ShareId.MaxNumber;
}
