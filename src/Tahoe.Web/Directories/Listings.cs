using System.Buffers;
using Microsoft.AspNetCore.Http;
using Tahoe.Client.Directories;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Directories;

/// <summary>Sends directories as JSON, and keeps the last large ones, so that one which has not changed is not derived again.</summary>
internal sealed class Listings
{
    // A smaller table is quickly written, and a larger one is streamed.
    private const int LeastTableBytes = 32 * 1024, MostTableBytes = 2 << 20;
    private const int Kept = 2, FlushBytes = 192 * 1024;

    // The latest comes last.
    private readonly List<Entry> entries = [];

    public async Task SendAsync(HttpResponse response, DirectoryTable table)
    {
        if (table is not { Cap.IsMutable: true, Size: >= LeastTableBytes and <= MostTableBytes })
        {
            await ObjectJson.StreamAsync(response, table);
            return;
        }

        var entry = Borrow(table);
        try
        {
            await SendAsync(response, (await entry.Listing).Pieces);
        }
        finally
        {
            entry.Release();
        }
    }

    private static async Task SendAsync(HttpResponse response, IReadOnlyList<ReadOnlySequence<byte>> pieces)
    {
        var (body, cancellation) = (response.BodyWriter, response.HttpContext.RequestAborted);
        (response.ContentType, response.ContentLength) = (Replies.PlainText, pieces.Sum(piece => piece.Length));
        await response.StartAsync(cancellation);
        foreach (var piece in pieces)
        {
            foreach (var block in piece)
            {
                body.Write(block.Span);
                if (body.UnflushedBytes >= FlushBytes)
                {
                    await body.FlushAsync(cancellation);
                }
            }
        }

        await body.FlushAsync(cancellation);
    }

    private Entry Borrow(DirectoryTable table)
    {
        lock (entries)
        {
            var entry = entries.Find(kept => kept.Table == table && !kept.Listing.IsFaulted);
            if (entry is not null)
            {
                entries.Remove(entry);
            }
            else if ((entries.Find(kept => kept.Table.Cap.Equals(table.Cap)) ?? (entries.Count == Kept ? entries[0] : null)) is { } outdated)
            {
                entries.Remove(outdated);
                outdated.Release();
            }

            entries.Add(entry ??= new(table));
            entry.Hold();
            return entry;
        }
    }

    /// <summary>The list holds it once, and so does each reply in progress: its blocks must not serve another directory under a slow reader.</summary>
    private sealed class Entry(DirectoryTable table)
    {
        private int holders = 1;

        public DirectoryTable Table => table;

        public Task<WrittenListing> Listing { get; } = WrittenListing.WriteAsync(table);

        public void Hold() => Interlocked.Increment(ref holders);

        public void Release()
        {
            if (Interlocked.Decrement(ref holders) == 0 && Listing.IsCompletedSuccessfully)
            {
                Listing.Result.Dispose();
            }
        }
    }
}
