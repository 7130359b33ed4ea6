using System.Buffers;
using System.Text.Json;
using Microsoft.AspNetCore.Http;

namespace Tahoe.Web.Requests;

/// <summary>JSON that goes out as it is written, so that its size does not matter.</summary>
internal sealed class JsonStream : IDisposable
{
    private const int FlushBytes = 128 * 1024;

    private readonly HttpResponse response;

    private JsonStream(HttpResponse response, bool indented)
    {
        this.response = response;
        Writer = new(response.BodyWriter, Options(indented));
    }

    public Utf8JsonWriter Writer { get; }

    public static JsonWriterOptions Options(bool indented) => new() { Indented = indented, IndentSize = 1, SkipValidation = true };

    public static async Task<JsonStream> StartAsync(HttpResponse response, bool indented = true)
    {
        response.ContentType = Replies.PlainText;
        await response.StartAsync(response.HttpContext.RequestAborted);
        return new(response, indented);
    }

    /// <summary>Writes each item, and waits for the client whenever enough has gathered.</summary>
    public async Task WriteEachAsync<T>(IEnumerable<T> items, Action<Utf8JsonWriter, T> write)
    {
        var flushed = Writer.BytesCommitted;
        foreach (var item in items)
        {
            write(Writer, item);
            if (Writer.BytesCommitted + Writer.BytesPending - flushed >= FlushBytes)
            {
                Writer.Flush();
                flushed = Writer.BytesCommitted;
                await response.BodyWriter.FlushAsync(response.HttpContext.RequestAborted);
            }
        }
    }

    public async Task WriteArrayAsync<T>(string name, IEnumerable<T> items, Action<Utf8JsonWriter, T> write)
    {
        Writer.WriteStartArray(name);
        await WriteEachAsync(items, write);
        Writer.WriteEndArray();
    }

    /// <summary>Ends a value with a line feed and sends it. Another may follow.</summary>
    public async Task EndLineAsync()
    {
        Writer.Flush();
        Writer.Reset();
        response.BodyWriter.Write("\n"u8);
        await response.BodyWriter.FlushAsync(response.HttpContext.RequestAborted);
    }

    public void Dispose() => Writer.Dispose();
}
