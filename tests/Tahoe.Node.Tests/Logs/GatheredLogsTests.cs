using System.Text.Json.Nodes;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using Tahoe.Core.Addresses;
using Tahoe.Node.Logs;

namespace Tahoe.Node.Tests.Logs;

public sealed class GatheredLogsTests : ScratchNode
{
    private static readonly TubId Sender = TubId.Parse(new string('a', 32));

    private readonly FakeTimeProvider clock = new(new(2026, 3, 4, 23, 6, 7, TimeSpan.Zero));

    private string Folder => Node.PathOf("gathered");

    private string[] Names => [.. Directory.GetFiles(Folder).Select(file => Path.GetFileName(file)).Order(StringComparer.Ordinal)];

    [Fact]
    public async Task Each_start_and_each_day_has_a_file_whose_name_is_valid_on_Windows()
    {
        using var first = Open(fileSize: 10_000, maxSpace: 100_000);
        await AppendAsync(first, "one\ntwo \"é\" \ud83d");
        await AppendAsync(first, "three");
        using var second = Open(fileSize: 10_000, maxSpace: 100_000);
        await AppendAsync(second, "four");
        clock.Advance(TimeSpan.FromHours(1));
        await AppendAsync(second, "five");

        Assert.Equal(["2026-03-04T23-06-07.000Z.jsonl", "2026-03-04T23-06-07.001Z.jsonl", "2026-03-05T00-06-07.000Z.jsonl"], Names);
        Assert.Equal(["one\ntwo \"é\" \ufffd", "three", "four", "five"], Messages());
        Assert.Equal(
            $$$"""{"Timestamp":"2026-03-05T00:06:07.000Z","TubId":"{{{Sender}}}","Nickname":"attic","LogLevel":"Warning","Category":"test","Message":"five","State":{"Share":"3"}}""",
            Node.Read($"gathered/{Names[^1]}"));
    }

    [Fact]
    public async Task Full_files_rotate_and_the_oldest_make_room_but_no_other_file_does()
    {
        Directory.CreateDirectory(Folder);
        Node.Write("gathered/notes.txt", "mine");
        using var logs = Open(fileSize: 1000, maxSpace: 3000);

        for (var number = 0; number < 40; number++)
        {
            await AppendAsync(logs, $"{number}");
        }

        Assert.Equal(Enumerable.Range(25, 15).Select(number => $"{number}"), Messages());
        Assert.All(Directory.GetFiles(Folder), file => Assert.InRange(new FileInfo(file).Length, 1, 1000));
        Assert.Equal((4, "notes.txt", 40), (Names.Length, Names[^1], logs.Lines));
    }

    [Fact]
    public async Task Lines_that_cannot_be_written_are_not_acknowledged()
    {
        using var logs = Open(fileSize: 1000, maxSpace: 3000);
        Node.Write("gathered", "a file where the folder should be");
        Assert.Equal((false, true), (await AppendAsync(logs, "lost"), logs.IsFailing));

        File.Delete(Folder);
        Assert.Equal((true, false), (await AppendAsync(logs, "kept"), logs.IsFailing));
        Assert.Equal(["kept"], Messages());
    }

    private GatheredLogs Open(long fileSize, long maxSpace) => new(Folder, fileSize, maxSpace, clock, NullLogger.Instance);

    private Task<bool> AppendAsync(GatheredLogs logs, string message) => logs.AppendAsync(
        Sender, "attic", [new(clock.GetUtcNow(), LogLevel.Warning, "test", message, new Dictionary<string, string> { ["Share"] = "3" }, "")], TestContext.Current.CancellationToken);

    private IEnumerable<string> Messages() => Names.Where(name => name.EndsWith(".jsonl", StringComparison.Ordinal))
        .SelectMany(name => File.ReadLines(Path.Join(Folder, name))).Select(line => $"{JsonNode.Parse(line)!["Message"]}");
}
