using System.Globalization;
using System.Text;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Backends;

/// <summary>The note that says whose store it is, so that the wrong store is never served as an empty one.</summary>
public static class StoreMarker
{
    private const int Format = 1;

    /// <summary>Checks the marker, and writes one into a store that has none.</summary>
    /// <param name="owner">The server's tub id, on which write enablers and lease secrets depend.</param>
    /// <param name="whyExpected">If the server has had a store before: what to say when there is no marker.</param>
    /// <returns>True if the store had no marker.</returns>
    /// <exception cref="StorageServerException">The server must not start. Nothing was changed.</exception>
    public static async Task<bool> ClaimAsync(IShareBackend backend, string owner, string? whyExpected, CancellationToken cancellation)
    {
        switch (await ReadAsync(backend, owner, cancellation))
        {
            case null when whyExpected is not null:
                throw Refusal(whyExpected);
            case null:
                await WriteAsync(backend, owner, new(StorePhase.Live), cancellation);
                return true;
            case { Phase: StorePhase.Arriving }:
                throw Refusal("A move to this store is unfinished. Put the old [storage] settings back, and run `tahoe admin migrate` again.");
            case { Phase: StorePhase.Left }:
                throw Refusal("The shares have moved away from this store. Run `tahoe admin migrate` again to finish, or give [storage] the new store's settings.");
            default:
                return false;
        }
    }

    internal static ValueTask WriteAsync(IShareBackend backend, string owner, StoreState state, CancellationToken cancellation)
    {
        var move = state.Move is null ? "" : $"{state.Phase switch { StorePhase.Arriving => "arriving", StorePhase.Left => "left", _ => "arrived" }} {state.Move}\n";
        return backend.WriteNoteAsync(StoreNotes.Marker, Encoding.ASCII.GetBytes($"tahoe-store {Format}\nserver {owner}\n{move}"), cancellation);
    }

    /// <returns>Null if the store has no marker.</returns>
    /// <exception cref="StorageServerException">The marker is another server's, newer or damaged.</exception>
    internal static async Task<StoreState?> ReadAsync(IShareBackend backend, string owner, CancellationToken cancellation)
    {
        if (await backend.ReadNoteAsync(StoreNotes.Marker, cancellation) is not { } marker)
        {
            return null;
        }

        var words = Encoding.ASCII.GetString(marker).Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
        var format = words is ["tahoe-store", var text, ..] && int.TryParse(text, CultureInfo.InvariantCulture, out var number) ? number : 0;
        return (format, words) switch
        {
            ( > Format, _) => throw Refusal($"The store has format {format}, and this program knows only {Format}. Run a newer one."),
            (Format, [_, _, "server", var found]) when found == owner => new(StorePhase.Live),
            (Format, [_, _, "server", var found, "arriving", var move]) when found == owner => new(StorePhase.Arriving, move),
            (Format, [_, _, "server", var found, "arrived", var move]) when found == owner => new(StorePhase.Live, move),
            (Format, [_, _, "server", var found, "left", var move]) when found == owner => new(StorePhase.Left, move),
            (Format, [_, _, "server", var found, ..]) when found != owner && found.All(char.IsAsciiLetterOrDigit) =>
                throw Refusal($"The store belongs to another server: its marker names tub id {found}, and this is {owner}. Check where the shares are kept, and private/node.pem."),
            _ => throw Refusal($"The store's marker is damaged. If this is the right store, the marker should read 'tahoe-store {Format} server {owner}'."),
        };
    }

    private static StorageServerException Refusal(string message) => new(StorageFailure.Broken, message);
}

/// <param name="Move">Pairs a store that was left with the one that its shares went to.</param>
internal sealed record StoreState(StorePhase Phase, string? Move = null);

internal enum StorePhase
{
    Live,
    Arriving,
    Left,
}
