using System.IO.Pipelines;
using Microsoft.AspNetCore.Http;
using Tahoe.Client.Directories;
using Tahoe.Core.Caps;
using Tahoe.Web.Directories;

namespace Tahoe.Web.Tests.Directories;

public sealed class ListingTests : GatewayTest
{
    private readonly Listings listings = new();

    [Fact]
    public async Task A_kept_listing_is_the_streamed_one_and_follows_changes_and_the_cap()
    {
        var table = await CreateAsync("first");
        var child = await Client.Directories.CreateAsync([], MutableFormat.Sdmf, key: null, Cancellation);
        await RequireSameAsync(table);
        await RequireSameAsync(table);

        await Client.Directories.LinkAsync(table.Cap, new("added", new(child)), Replace.Nothing, Cancellation);

        Assert.Contains(child.Text, await RequireSameAsync(await Client.Directories.ReadAsync(table.Cap, Cancellation)));
        Assert.DoesNotContain(child.Text, await RequireSameAsync(await Client.Directories.ReadAsync(table.Cap.ReadOnly, Cancellation)));
    }

    [Fact]
    public async Task A_slow_reader_gets_its_own_listing_while_others_take_its_place()
    {
        var (table, line) = (await CreateAsync("slow"), new Pipe());
        var sending = listings.SendAsync(ResponseTo(line.Writer.AsStream()), table);
        line.Reader.AdvanceTo((await line.Reader.ReadAsync(Cancellation)).Buffer.Start);
        for (var other = 0; other < 5; other++)
        {
            await RequireSameAsync(await CreateAsync($"other {other}"));
        }

        Assert.False(sending.IsCompleted);
        using var reader = new StreamReader(line.Reader.AsStream());
        var received = reader.ReadToEndAsync(Cancellation);
        await sending;
        await line.Writer.CompleteAsync();

        Assert.Equal(await BodyAsync(response => ObjectJson.StreamAsync(response, table)), await received);
    }

    private static HttpResponse ResponseTo(Stream body) => new DefaultHttpContext { Response = { Body = body } }.Response;

    private static async Task<string> BodyAsync(Func<HttpResponse, Task> send)
    {
        using var body = new MemoryStream();
        await send(ResponseTo(body));
        return System.Text.Encoding.UTF8.GetString(body.ToArray());
    }

    private async Task<string> RequireSameAsync(DirectoryTable table)
    {
        var listing = await BodyAsync(response => listings.SendAsync(response, table));
        Assert.Equal(await BodyAsync(response => ObjectJson.StreamAsync(response, table)), listing);
        return listing;
    }

    private async Task<DirectoryTable> CreateAsync(string name)
    {
        var links = Enumerable.Range(0, 6000).Select(number => new Link($"{name} {number}", new(new LiteralCap("content"u8)), LinkMetadata.Empty));
        return await Client.Directories.ReadAsync(await Client.Directories.CreateAsync(links, MutableFormat.Sdmf, key: null, Cancellation), Cancellation);
    }
}
