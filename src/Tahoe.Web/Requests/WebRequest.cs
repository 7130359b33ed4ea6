using System.Net;
using System.Text;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.WebUtilities;
using Microsoft.Net.Http.Headers;
using Tahoe.Client.Transfers;
using Tahoe.Core.Limits;
using Tahoe.Web.Errors;

namespace Tahoe.Web.Requests;

/// <summary>A "file" field of a form.</summary>
internal sealed record FormFile(string Name, Stream Content);

/// <summary>A request with its path split and its arguments gathered.</summary>
internal sealed class WebRequest : IDisposable
{
    private const int MaxFieldBytes = 64 * 1024, MaxFiles = 10_000, MaxFormTextBytes = 4 << 20, ModestBodyBytes = 512 * 1024;

    // A table of children takes about this many times its size while it is parsed and packed.
    private const int BodyCopies = 8;
    private static readonly int MaxBodyBytes = Heap.Part(4 * BodyCopies, 128 << 20);

    private readonly List<FormFile> files = [];
    private Admission? admission;
    private IDisposable? place;
    private int formTextBytes;
    private UploadSpool? spool;
    private byte[]? body;

    public WebRequest(HttpContext context)
    {
        // The framework's own path resolves "..", which is a fair name for a child, and confuses %2F with %252F.
        var target = context.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget.Split('?', 2);
        var segments = target[0].Split('/').Skip(target[0].StartsWith('/') ? 1 : 3);
        (Context, Path, Query) = (context, [.. segments.Select(Unescape)], target is [_, var query] ? query : "");
        Arguments.AddUrlEncoded(Encoding.UTF8.GetBytes(Query));
    }

    public HttpContext Context { get; }

    /// <summary>Unescaped. A final slash leaves an empty segment.</summary>
    public string[] Path { get; }

    /// <summary>Still escaped, without the question mark.</summary>
    public string Query { get; }

    public Arguments Arguments { get; } = new();

    public string Method => Context.Request.Method;

    /// <summary>The operation: the <c>t</c> argument.</summary>
    public string Verb => Arguments["t"]?.Trim() ?? "";

    public string? WhenDone => Method == "POST" && Arguments["when_done"] is { Length: > 0 } next ? next : null;

    public IHeaderDictionary Headers => Context.Request.Headers;

    public HttpResponse Response => Context.Response;

    public CancellationToken Cancellation => Context.RequestAborted;

    public bool IsMultipart { get; private set; }

    /// <summary>At least one.</summary>
    public IReadOnlyList<FormFile> Files => files is [] ? throw WebError.BadRequest("An upload needs a multipart form with a field named 'file'.") : files;

    /// <summary>Adds the fields of a posted form to the arguments. Its files are spooled, since fields may follow them.</summary>
    public async Task ReadFormAsync(string spoolDirectory)
    {
        if (Method != "POST" || !MediaTypeHeaderValue.TryParse(Context.Request.ContentType, out var type))
        {
            return;
        }

        if (type.MediaType.Equals("multipart/form-data", StringComparison.OrdinalIgnoreCase))
        {
            IsMultipart = true;
            await ReadPartsAsync(HeaderUtilities.RemoveQuotes(type.Boundary).Value ?? throw WebError.BadRequest("The form has no boundary."), spoolDirectory);
        }
        // Tools such as curl give this type to JSON too.
        else if (type.MediaType.Equals("application/x-www-form-urlencoded", StringComparison.OrdinalIgnoreCase)
            && await ReadBodyAsync() is var fields && !fields.AsSpan().TrimStart(" \t\r\n"u8).StartsWith("{"u8))
        {
            Arguments.AddUrlEncoded(fields);
            body = [];
        }
    }

    /// <summary>The whole body, for the operations that take a cap or a table of children. Empty if it was a form.</summary>
    public async Task<byte[]> ReadBodyAsync() =>
        body ??= Context.Request.ContentLength > MaxBodyBytes ? throw TooLarge(MaxBodyBytes) : await ReadAllAsync(Context.Request.Body, MaxBodyBytes);

    /// <summary>Waits until the gateway has memory for this request.</summary>
    public async ValueTask EnterAsync(Admission gateway) => place = await (admission = gateway).EnterAsync(Context);

    public void Dispose()
    {
        spool?.Dispose();
        place?.Dispose();
    }

    private static WebError TooLarge(int limit) => new(StatusCodes.Status413PayloadTooLarge, $"This part of the request may have {limit} bytes at most.");

    private static string Unescape(string segment)
    {
        var escaped = Encoding.UTF8.GetBytes(segment.Replace("+", "%2B"));
        return Arguments.Decode(WebUtility.UrlDecodeToBytes(escaped, 0, escaped.Length));
    }

    private async Task ReadPartsAsync(string boundary, string spoolDirectory)
    {
        body = [];
        try
        {
            var reader = new MultipartReader(boundary, Context.Request.Body, bufferSize: 64 * 1024);
            while (await reader.ReadNextSectionAsync(Cancellation) is { } section)
            {
                var disposition = section.GetContentDispositionHeader() ?? throw new InvalidDataException();
                if (disposition.Name.Value is not "file" and var name)
                {
                    var value = await ReadAllAsync(section.Body, MaxFieldBytes);
                    CountFormText(value.Length + (name?.Length ?? 0));
                    Arguments.Add(name ?? "", value);
                    continue;
                }

                spool ??= new(spoolDirectory);
                var fileName = disposition.FileNameStar.Value ?? HeaderUtilities.UnescapeAsQuotedString(disposition.FileName).Value ?? "";
                CountFormText(fileName.Length);
                files.Add(files.Count < MaxFiles
                    ? new(fileName, await spool.AddAsync(section.Body, Cancellation))
                    : throw WebError.BadRequest($"A form may have {MaxFiles} files at most."));
            }
        }
        // The reader reports a form that ends early as a plain IOException. Those of the spool carry the system's error number.
        catch (Exception error) when (error is InvalidDataException || (error.GetType() == typeof(IOException) && error.HResult == new IOException().HResult))
        {
            throw WebError.BadRequest("The multipart form is malformed, or ends early.");
        }
    }

    private void CountFormText(int bytes) => formTextBytes += bytes <= MaxFormTextBytes - formTextBytes ? bytes : throw TooLarge(MaxFormTextBytes);

    private async Task<byte[]> ReadAllAsync(Stream source, int limit)
    {
        using var all = new MemoryStream();
        var piece = new byte[4096];
        while (await source.ReadAsync(piece, Cancellation) is > 0 and var count)
        {
            if (admission is not null && all.Length <= ModestBodyBytes && all.Length + count > ModestBodyBytes)
            {
                // Requests that kept their places while they waited for more could wait for each other.
                place?.Dispose();
                place = await admission.TakeAsync((Context.Request.ContentLength ?? limit) * BodyCopies, Cancellation);
            }

            all.Write(piece, 0, all.Length + count <= limit ? count : throw TooLarge(limit));
        }

        return all.ToArray();
    }
}
