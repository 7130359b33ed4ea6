using System.Buffers.Text;
using Tahoe.Client.Directories;
using Tahoe.Client.Mutable;
using Tahoe.Core.Caps;
using Tahoe.Core.Mutable;
using Tahoe.Web.Errors;
using Tahoe.Web.Requests;
using Tahoe.Web.Status;

namespace Tahoe.Web.Files;

/// <summary>Content on its way into the grid. Making one checks the request's arguments, so that a bad one changes nothing.</summary>
internal sealed record IncomingFile(Gateway Gateway, WebRequest Request, Stream Content)
{
    private readonly MutableFormat? format = Request.Arguments.Format();
    private readonly SigningKey? key = KeyOf(Request);

    public Replace Replace { get; } = Request.Arguments.Replacing();

    /// <summary>Where it goes within an existing mutable file. Null replaces the whole.</summary>
    public long? Offset { get; init; }

    public long? Length { get; init; }

    public bool Gzipped { get; init; }

    public static SigningKey? KeyOf(WebRequest request)
    {
        try
        {
            return request.Arguments["private-key"] is { } text ? SigningKey.FromDer(Base64Url.DecodeFromChars(text)) : null;
        }
        catch (FormatException)
        {
            throw WebError.BadRequest("private-key= must be a 2048-bit RSA key, as DER in URL-safe base64.");
        }
    }

    public async Task<FileCap> CreateAsync()
    {
        // Storing only the patch would pass for success, and lose the rest of the file.
        if (Offset is not null)
        {
            throw WebError.BadRequest("offset= works only on an existing mutable file, not on an immutable cap or a new name.");
        }

        if (format is { } mutable)
        {
            return await PublishAsync(null, () => Gateway.Client.Mutable.CreateAsync(mutable, Content, key, Request.Cancellation));
        }

        using var transfer = Gateway.Transfers.Start(TransferKind.Upload, null, Length);
        var cap = await Gateway.Client.UploadAsync(Content, transfer, Request.Cancellation);
        transfer.Finish(cap, ReadableFile.SizeInCap(cap));
        return cap;
    }

    public Task WriteToAsync(MutableWriteCap cap) => PublishAsync(cap, () => Offset is { } offset
        ? Gateway.Client.Mutable.UpdateAsync(cap, offset, Content, Request.Cancellation)
        : Gateway.Client.Mutable.OverwriteAsync(cap, Content, Request.Cancellation));

    private async Task<MutableWriteCap> PublishAsync(MutableWriteCap? cap, Func<Task<MutableWrite>> writing)
    {
        using var transfer = Gateway.Transfers.Start(TransferKind.Publish, cap, Length);
        var write = await writing();
        transfer.Finish(write.Cap, write.Version.Size);
        Gateway.Warn(write.Warning);
        return write.Cap;
    }
}
