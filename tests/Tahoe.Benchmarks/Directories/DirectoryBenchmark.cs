using System.Text;
using System.Text.Json.Nodes;
using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Client.Directories;
using Tahoe.Core.Caps;
using Tahoe.Core.Secrets;

namespace Tahoe.Benchmarks.Directories;

public class DirectoryBenchmark
{
    private const int Listed = 4096, Rounds = 9;

    private static readonly MutableWriteCap Parent = NewDirectoryFile();

    [Fact]
    public void Format()
    {
        Figures.Heading("Directories in memory, one core");
        Figures.Print("10,000 entries unpacked, changed, repacked", MillisecondsToChange("file"), "ms");
        Figures.Print("the same, with names that need NFC", MillisecondsToChange("\u65e5\u672c\u8a9e"), "ms");
        Figures.Print("4,096 files' caps read", MillisecondsToRead(NewFile), "ms");
        Figures.Print("4,096 write caps decrypted and read", MillisecondsToRead(() => new DirectoryCap(NewDirectoryFile())), "ms");
    }

    [Fact]
    public async Task Gateway()
    {
        var ours = await MeasureAsync(TahoeProgram.Ours, Rounds);
        var theirs = string.IsNullOrEmpty(Environment.GetEnvironmentVariable("TAHOE_PEER")) ? default((double Links, double Listings)?) : await MeasureAsync(TahoeProgram.Peer, 3);
        Figures.Heading("A directory of 4,096 files on a 3-of-10 grid, median of single requests");
        Figures.Print("links", ours.Links, "per s", theirs is null ? null : ("Python Tahoe", theirs.Value.Links));
        Figures.Print("listings, each of a new version", ours.Listings, "per s", theirs is null ? null : ("Python Tahoe", theirs.Value.Listings));
    }

    private static MutableWriteCap NewDirectoryFile() => new(MutableFormat.Sdmf, Secret.Random(16), new(Secret.Random().Bytes));

    private static Cap NewFile() => new ChkCap(Secret.Random(16), new(Secret.Random().Bytes), 3, 10, 4096);

    private static byte[] Pack(int count, string prefix, Func<Cap> child) =>
        DirectoryTable.Pack(Enumerable.Range(0, count).Select(number => new Link($"{prefix}{number}", new(child()), LinkMetadata.Empty)), Parent.WriteKey);

    private static DirectoryTable Unpack(byte[] content) => new(new(Parent), content, NullLogger.Instance);

    private static double MillisecondsToChange(string prefix)
    {
        var (content, link, changed) = (Pack(10_000, prefix, NewFile), new NewLink($"{prefix}5new", new(NewFile())), Array.Empty<byte>());
        var rate = Figures.CallsPerSecond(() =>
        {
            var edit = new DirectoryEdit(Unpack(content), DateTimeOffset.UnixEpoch, isRetry: false);
            edit.Set(link, Replace.Nothing);
            changed = edit.Pack()!;
        });
        Assert.Equal(10_001, Unpack(changed).Links.Count());
        return 1000 / rate;
    }

    private static double MillisecondsToRead(Func<Cap> child)
    {
        var content = Pack(Listed, "child", child);
        return 1000 / Figures.CallsPerSecond(() => Assert.Equal(Listed, Unpack(content).Links.Count(link => link.Target.ReadText != link.Target.Cap!.Verifier!.Text)));
    }

    private static async Task<(double Links, double Listings)> MeasureAsync(TahoeProgram program, int rounds)
    {
        await using var grid = new TestGrid();
        var introducer = await grid.StartIntroducerAsync(program);
        await grid.StartServersAsync(10, introducer, program);
        var client = await (await (await grid.CreateClientAsync(introducer, program, needed: 3, happy: 7, total: 10)).StartAsync()).ConnectedAsync(10);
        var children = new JsonObject(Enumerable.Range(0, Listed).Select(number =>
            KeyValuePair.Create($"file{number}", (JsonNode?)new JsonArray("filenode", new JsonObject { ["ro_uri"] = NewFile().Text }))));
        var root = Encoding.UTF8.GetString(await client.FetchAsync(HttpMethod.Post, "/uri?t=mkdir-with-children", new StringContent(children.ToJsonString())));
        var rates = new List<(double Link, double Listing)>();
        for (var round = 0; round < rounds; round++)
        {
            var link = await Figures.TimeAsync(() => client.FetchAsync(HttpMethod.Put, $"/uri/{root}/new{round}?t=uri", new StringContent(NewFile().Text)));
            var listing = await Figures.TimeAsync(() => client.FetchAsync(HttpMethod.Get, $"/uri/{root}?t=json"));
            Assert.Equal(Listed + round + 1, JsonNode.Parse(listing.Result)![1]!["children"]!.AsObject().Count);
            rates.Add((1 / link.Seconds, 1 / listing.Seconds));
        }

        return (Figures.Median(rates.Select(rate => rate.Link)), Figures.Median(rates.Select(rate => rate.Listing)));
    }
}
