using Microsoft.Extensions.Time.Testing;
using Tahoe.Node.Directories;

namespace Tahoe.Node.Tests.Directories;

public sealed class NodeDirectoryTests : ScratchNode
{
    [Fact]
    public void A_write_replaces_the_file_and_what_a_crash_left()
    {
        File.WriteAllText(Node.PathOf("node.url"), "old");
        File.WriteAllText(Node.PathOf("node.url.tmp"), "half of something long");

        Node.Write("node.url", "new");

        Assert.Equal("new\n", File.ReadAllText(Assert.Single(Directory.GetFiles(Node.Root))));
    }

    [Fact]
    public void A_file_that_is_already_right_is_not_touched()
    {
        File.WriteAllText(Node.PathOf("node.url"), "same\r\n");

        Node.Write("node.url", "same");

        Assert.Equal("same\r\n", File.ReadAllText(Node.PathOf("node.url")));
    }

    [Fact]
    public void The_lock_admits_one_at_a_time()
    {
        using (RunLock.Acquire(Node))
        {
            Assert.Contains($"as process {Environment.ProcessId}", Assert.Throws<NodeException>(() => RunLock.Acquire(Node)).Message);
        }

        RunLock.Acquire(Node).Dispose();
        Assert.Null(Node.Read("running.process"));
    }

    [Theory]
    [InlineData("1 12345.0")]
    [InlineData("2000000000 12345.0")]
    [InlineData("garbage")]
    public void A_stale_process_file_does_not_block(string text)
    {
        Node.Write("running.process", text);

        using var held = RunLock.Acquire(Node);

        Assert.StartsWith($"{Environment.ProcessId} ", Node.Read("running.process"));
    }

    [Fact]
    public void Announcement_numbers_rise_though_the_clock_stands_or_the_file_is_lost()
    {
        var clock = new FakeTimeProvider();
        var first = AnnouncementSequence.Next(Node, clock);
        Assert.Equal(first + 1, AnnouncementSequence.Next(Node, clock));
        Assert.Equal(first + 2, AnnouncementSequence.Next(Node, new FakeTimeProvider(DateTimeOffset.UnixEpoch)));

        File.Delete(Node.PathOf("announcement-seqnum"));
        clock.Advance(TimeSpan.FromSeconds(1));
        Assert.True(AnnouncementSequence.Next(Node, clock) > first + 2);
    }
}
