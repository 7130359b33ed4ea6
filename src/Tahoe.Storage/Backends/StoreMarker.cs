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
        if (await backend.ReadNoteAsync(StoreNotes.Marker, cancellation) is not { } marker)
        {
            if (whyExpected is not null)
            {
                throw Refusal(whyExpected);
            }

            await backend.WriteNoteAsync(StoreNotes.Marker, Encoding.ASCII.GetBytes($"tahoe-store {Format}\nserver {owner}\n"), cancellation);
            return true;
        }

        var words = Encoding.ASCII.GetString(marker).Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
        var format = words is ["tahoe-store", var text, ..] && int.TryParse(text, CultureInfo.InvariantCulture, out var number) ? number : 0;
        return (format, words) switch
        {
            ( > Format, _) => throw Refusal($"The store has format {format}, and this program knows only {Format}. Run a newer one."),
            (Format, [_, _, "server", var found]) when found == owner => false,
            (Format, [_, _, "server", var found]) when found.All(char.IsAsciiLetterOrDigit) =>
                throw Refusal($"The store belongs to another server: its marker names tub id {found}, and this is {owner}. Check where the shares are kept, and private/node.pem."),
            _ => throw Refusal($"The store's marker is damaged. If this is the right store, the marker should read 'tahoe-store {Format} server {owner}'."),
        };
    }

    private static StorageServerException Refusal(string message) => new(StorageFailure.Broken, message);
}
