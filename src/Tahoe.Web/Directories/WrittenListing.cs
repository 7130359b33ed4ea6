using System.Buffers;
using System.IO.Pipelines;
using System.Text.Json;
using Tahoe.Client.Directories;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Directories;

/// <summary>A directory's JSON in pooled blocks. Touching fresh memory instead would cost half as much again as writing it.</summary>
internal sealed class WrittenListing : IDisposable
{
    private const int LeastPartBytes = 64 * 1024, MostParts = 4;

    // Larger blocks would come from the large-object heap, and bring on a full collection.
    private static readonly PipeOptions Blocks = new(minimumSegmentSize: 64 * 1024, pauseWriterThreshold: 0, resumeWriterThreshold: 0, useSynchronizationContext: false);
    private static readonly ReadOnlySequence<byte> Comma = new(","u8.ToArray());

    private readonly Part[] parts;

    private WrittenListing(Part[] parts)
    {
        this.parts = parts;
        Pieces = parts.Where(part => !part.Children.IsEmpty).ToList() is [var first, .. var rest]
            ? [first.Opening, first.Children, .. rest.SelectMany(part => new[] { Comma, part.Children }), first.Closing]
            : [parts[0].Opening, parts[0].Closing];
    }

    /// <summary>Valid until this is disposed.</summary>
    public IReadOnlyList<ReadOnlySequence<byte>> Pieces { get; }

    /// <summary>Parts of a directory are written side by side, each as a listing of its own, and their children are joined.</summary>
    public static async Task<WrittenListing> WriteAsync(DirectoryTable table)
    {
        var count = Math.Min(1 + (table.Size / LeastPartBytes), Math.Min(Environment.ProcessorCount, MostParts));
        return new(await Task.WhenAll(table.Parts(count).Select(links => Task.Run(() => Write(table, links)))));
    }

    public void Dispose() => Array.ForEach(parts, part => part.Owner.Complete());

    private static Part Write(DirectoryTable table, IEnumerable<Link> links)
    {
        var pipe = new Pipe(Blocks);
        using var json = new Utf8JsonWriter(pipe.Writer, JsonStream.Options(indented: true));
        ObjectJson.OpenListing(json, table);
        var start = Flushed();
        foreach (var link in links)
        {
            ObjectJson.WriteChild(json, link);
        }

        var end = Flushed();
        ObjectJson.CloseListing(json, table);
        json.Flush();
        pipe.Writer.Write("\n"u8);
        pipe.Writer.Complete();
        pipe.Reader.TryRead(out var written);
        return new(pipe.Reader, written.Buffer.Slice(0, start), written.Buffer.Slice(start, end - start), written.Buffer.Slice(end));

        long Flushed()
        {
            json.Flush();
            return json.BytesCommitted;
        }
    }

    private sealed record Part(PipeReader Owner, ReadOnlySequence<byte> Opening, ReadOnlySequence<byte> Children, ReadOnlySequence<byte> Closing);
}
