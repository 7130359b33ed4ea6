using System.Net;
using System.Text;
using Tahoe.Core.Caps;
using Tahoe.Core.Immutable;
using Tahoe.Core.Mutable;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using static Tahoe.Grid.Tests.Harness.DirectStorage;

namespace Tahoe.Grid.Tests.Limits;

/// <summary>Each request is past one limit of docs/limits.md.</summary>
[Collection(nameof(CappedGrid))]
public sealed class OversizedRequestTests(CappedGrid grid)
{
    private static readonly Secret Enabler = Secret.Random();

    private readonly ShareId share = CappedGrid.NewShare();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Huge_offsets_allocations_and_read_vectors_are_refused(bool foolscap)
    {
        using var server = await grid.ConnectAsync(foolscap);
        await SwapAsync(server, new(0, new byte[1 << 20]));

        await RefusedAsync(SwapAsync(server, new(1L << 62, new byte[1])));
        await RefusedAsync(SwapAsync(server, new(0, new byte[1]), new ByteRange(0, 4L << 40)));
        await RefusedAsync(SwapAsync(server, new(0, new byte[1]), [.. Enumerable.Repeat(new ByteRange(0, 1 << 30), 30)]));
        await RefusedAsync(server.AllocateAsync(CappedGrid.NewShare().Index, new HashSet<int> { 0 }, long.MaxValue, Enabler, Leaseholder, Wait.Cancellation));

        Assert.Equal(1 << 20, (await server.ReadAllAsync(ShareKind.Mutable, share))!.Length);
        await grid.RequireWellAsync();

        static async Task RefusedAsync(Task request) => Assert.Equal(StorageFailure.TooLarge, (await Assert.ThrowsAsync<StorageServerException>(() => request)).Failure);
    }

    [Fact]
    public async Task Over_HTTP_each_has_its_status_before_any_large_body_is_sent()
    {
        const string Allocation = "\u00a2\u006dshare-numbers\u00d9\u0001\u0002\u0081\0\u006eallocated-size\u001b";
        var (immutable, slot) = ($"immutable/{share.Index}", $"mutable/{CappedGrid.NewShare().Index}/read-test-write");

        Assert.Equal(413, await AskAsync("POST", immutable, Allocation + "\u0080\0\0\0\0\0\0\0"));
        Assert.Equal(200, await AskAsync("POST", immutable, Allocation + "\0\0\0\0\0\0\0\u0009"));
        Assert.Equal(416, await AskAsync("PATCH", $"{immutable}/0", "x", more: $"Content-Range: bytes {1L << 62}-{1L << 62}/*\r\n"));
        Assert.Equal(400, await AskAsync("POST", slot, new string('\u0081', 60_000)));
        Assert.Equal(413, await AskAsync("POST", immutable, "", length: 65_537));
        Assert.Equal(413, await AskAsync("POST", slot, "", length: 1 << 30));
        Assert.Equal(431, await AskAsync("GET", "version", "", more: $"Padding: {new string('x', 33_000)}\r\n"));
        await grid.RequireWellAsync();

        async Task<int> AskAsync(string method, string path, string body, long? length = null, string more = "") =>
            await (await grid.Server.DialTlsAsync()).StatusAsync(grid.Server.StorageHead(method, path, length ?? body.Length, more) + body);
    }

    [Fact]
    public async Task A_Foolscap_message_too_large_for_the_servers_memory_ends_only_its_connection()
    {
        using var server = await grid.ConnectAsync(foolscap: true);

        await Assert.ThrowsAsync<StorageServerException>(() => SwapAsync(server, new(0, new byte[33 << 20])));

        await grid.Server.Process.PrintsAsync("a message is larger than");
        await grid.RequireWellAsync();
    }

    [Fact]
    public async Task Uploads_in_flight_are_bounded()
    {
        using var server = await grid.ConnectAsync(foolscap: false);
        List<ShareId> allocated = [];

        var refusal = await Assert.ThrowsAsync<StorageServerException>(async () =>
        {
            for (var request = 0; request < 18; request++)
            {
                var index = CappedGrid.NewShare().Index;
                var answer = await server.AllocateAsync(index, Enumerable.Range(0, 256).ToHashSet(), 1, Enabler, Leaseholder, Wait.Cancellation);
                allocated.AddRange(answer.Allocated.Select(number => new ShareId(index, number)));
            }
        });

        Assert.Equal(StorageFailure.Unavailable, refusal.Failure);
        Assert.InRange(allocated.Count, 3000, 4096);
        await Parallel.ForEachAsync(allocated, async (upload, cancellation) => await server.AbortAsync(upload, Enabler, cancellation));
        await grid.RequireWellAsync();
    }

    [Fact]
    public async Task An_immutable_share_that_claims_a_huge_segment_is_refused()
    {
        var (key, file) = (Secret.Random(16), new Segmentation(100, 100, 1, 1));
        var extension = Encoding.Latin1.GetBytes(Encoding.Latin1.GetString(new UriExtension(file, null, default, default).Pack()).Replace("size:3:100,", $"size:13:{1L << 40},"));
        var (cap, layout) = (new ChkCap(key, ChkHashes.Extension(extension), 1, 1, 1L << 40), ShareLayout.For(file));
        byte[] bytes = [.. new byte[layout.ExtensionOffset], .. layout.FrameExtension(extension)];
        layout.WriteHeader(bytes);
        using var server = await grid.ConnectAsync(foolscap: false);
        await server.StoreAsync(new(cap.Index!.Value, 0), bytes);

        await RequireAnswerAsync(HttpMethod.Get, $"/uri/{cap.Text}", HttpStatusCode.Gone, "description is unusable");
    }

    [Theory]
    [InlineData(MutableFormat.Sdmf, 1L << 30, HttpStatusCode.ServiceUnavailable, "bytes of memory")]
    [InlineData(MutableFormat.Mdmf, 1L << 30, HttpStatusCode.ServiceUnavailable, "bytes of memory")]
    [InlineData(MutableFormat.Mdmf, 1L << 40, HttpStatusCode.Gone, "its header is damaged")]
    public async Task A_signed_share_that_claims_a_huge_segment_is_refused(MutableFormat format, long size, HttpStatusCode status, string reason)
    {
        var (key, bytes) = (SigningKey.Generate(), new byte[MutableLayout.HeadLength]);
        var (cap, layout) = (key.CapFor(format), MutableLayout.For(new(format, 1, default, 0, 1, 1, size, size), key));
        layout.PackHeader().CopyTo(bytes, 0);
        key.PublicKey.Span.CopyTo(bytes.AsSpan((int)layout.PublicKey.Offset));
        key.Sign(layout.Version).CopyTo(bytes, layout.Signature.Offset);
        using var server = await grid.ConnectAsync(foolscap: false);
        await server.ReadTestWriteAsync(cap.Index!.Value, Enabler, Leaseholder, new Dictionary<int, ShareChange> { [0] = new([], [new(0, bytes)], null) }, [], Wait.Cancellation);

        await RequireAnswerAsync(HttpMethod.Get, $"/uri/{cap.ReadOnly.Text}", status, reason);
    }

    [Fact]
    public async Task The_gateway_refuses_what_is_past_its_own_limits()
    {
        const string Children = "/uri?t=mkdir-with-children";
        var form = new MultipartFormDataContent();
        Enumerable.Range(0, 70).ToList().ForEach(number => form.Add(new ByteArrayContent(new byte[60_000]), $"field{number}"));
        var file = await grid.Gateway.PutAsync([1], "?format=MDMF");

        Assert.Equal(413, await (await RawRequests.DialAsync(grid.Gateway.WebAddress.Port)).StatusAsync($"POST {Children} HTTP/1.1\r\nHost: gateway\r\nContent-Length: {100 << 20}\r\n\r\n"));
        await RequireAnswerAsync(HttpMethod.Post, Children, HttpStatusCode.BadRequest, "not valid JSON", new StringContent(new('[', 100_000)));
        await RequireAnswerAsync(HttpMethod.Post, "/uri?t=upload", HttpStatusCode.RequestEntityTooLarge, "at most", form);
        await RequireAnswerAsync(HttpMethod.Put, $"/uri/{file}?offset={1L << 62}", HttpStatusCode.BadRequest, "past the end", new StringContent("x"));
    }

    private Task<SlotResult> SwapAsync(IStorageServer server, ShareWrite write, params ByteRange[] reads) =>
        server.ReadTestWriteAsync(share.Index, Enabler, Leaseholder, new Dictionary<int, ShareChange> { [0] = new([], [write], null) }, reads, Wait.Cancellation);

    private async Task RequireAnswerAsync(HttpMethod method, string target, HttpStatusCode status, string reason, HttpContent? body = null)
    {
        using var response = await grid.Gateway.SendAsync(method, target, body);
        Assert.Contains(reason, await response.Content.ReadAsStringAsync(Wait.Cancellation));
        Assert.Equal(status, response.StatusCode);
        Assert.Equal(Sample.Bytes(99), await grid.Gateway.GetAsync(await grid.Gateway.PutAsync(Sample.Bytes(99))));
    }
}
