using Microsoft.Extensions.Time.Testing;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Network.HttpStorage;
using Tahoe.Network.Tests.Rig;
using static Tahoe.Network.Tests.Rig.ScriptedServer;

namespace Tahoe.Network.Tests.HttpStorage;

public sealed class ClientFaultTests
{
    private const string HalfARead = "HTTP/1.1 206 X\r\nContent-Range: bytes 0-9/*\r\nContent-Length: 10\r\n\r\n01234";
    private static readonly string NothingAllocated = CborReply(CborReplies.EncodeAllocation(new(new HashSet<int>(), new HashSet<int>())));

    [Fact]
    public async Task Each_secret_has_its_own_header_line_as_Python_Tahoe_requires()
    {
        using var server = new ScriptedServer(NothingAllocated);

        await server.Client.AllocateAsync(NewShare(), 1);

        Assert.Equal(
            [Line("lease-renew-secret", Lease.Renew), Line("lease-cancel-secret", Lease.Cancel), Line("upload-secret", Uploader)],
            Assert.Single(server.Requests).Lines.Where(line => line.StartsWith("X-Tahoe", StringComparison.Ordinal)));

        static string Line(string name, Secret secret) => $"X-Tahoe-Authorization: {name} {Convert.ToBase64String(secret.Bytes)}";
    }

    [Fact]
    public async Task A_connection_is_reused_and_a_stale_one_is_survived()
    {
        using var server = new ScriptedServer(NothingAllocated, NothingAllocated, HangUp, NothingAllocated);

        for (var call = 0; call < 3; call++)
        {
            await server.Client.AllocateAsync(NewShare(), 1);
        }

        Assert.Equal([0, 0, 0, 1], server.Requests.Select(request => request.Connection));
    }

    [Fact]
    public async Task A_server_that_always_hangs_up_is_unavailable()
    {
        using var server = new ScriptedServer();
        var faults = 0;
        server.Client.Faulted += (_, _) => faults++;

        await FailsAsync(StorageFailure.Unavailable, () => server.Client.AllocateAsync(NewShare(), 1));

        Assert.Equal((2, 1), (server.Requests.Count, faults));
    }

    [Fact]
    public async Task A_repeated_slot_write_that_fails_its_test_has_an_unknown_outcome()
    {
        using var server = new ScriptedServer(
            HangUp, CborReply(CborReplies.EncodeSlotResult(new(SlotOutcome.TestFailed, new Dictionary<int, IReadOnlyList<ReadOnlyMemory<byte>>>()))));

        var error = await FailsAsync(StorageFailure.Unavailable, () =>
            server.Client.ReadTestWriteAsync(default, Secret.Random(), Lease, new Dictionary<int, ShareChange>(), [], Cancellation));
        Assert.Contains("may or may not", error.Message);
    }

    [Theory]
    [InlineData(HalfARead + HangUp, StorageFailure.Unavailable)]
    [InlineData("HTTP/1.1 206 X\r\nContent-Range: bytes 0-9/*\r\nTransfer-Encoding: chunked\r\n\r\n1\r\n0\r\n0\r\n\r\n", StorageFailure.Unavailable)]
    [InlineData("HTTP/1.1 206 X\r\nContent-Range: bytes 1-1/*\r\nContent-Length: 1\r\n\r\n1", StorageFailure.Broken)]
    [InlineData("HTTP/1.1 206 X\r\nContent-Range: bytes 0-10/*\r\nContent-Length: 11\r\n\r\n0123456789a", StorageFailure.Broken)]
    [InlineData("HTTP/1.1 206 X\r\nContent-Length: 1\r\n\r\n0", StorageFailure.Broken)]
    [InlineData("HTTP/1.1 200 X\r\nContent-Length: 1\r\n\r\n0", StorageFailure.Broken)]
    [InlineData("HTTP/1.1 302 X\r\nLocation: /elsewhere\r\nContent-Length: 0\r\n\r\n", StorageFailure.Broken)]
    [InlineData("this is not HTTP\r\n\r\n", StorageFailure.Broken)]
    public async Task A_bad_reply_to_a_read_is_a_failure(string reply, StorageFailure expected)
    {
        using var server = new ScriptedServer(reply);

        await FailsAsync(expected, () => server.Client.ReadAsync(NewShare(), 0, 10));
    }

    [Fact]
    public async Task An_oversized_reply_is_refused()
    {
        using var server = new ScriptedServer(CborReply(new byte[100_000]));

        Assert.Contains("too large", (await FailsAsync(StorageFailure.Broken, () => server.Client.GetVersionAsync(Cancellation))).Message);
    }

    [Fact]
    public async Task Error_bodies_are_shown_only_as_one_line_of_plain_text()
    {
        using var server = new ScriptedServer(Reply(400, "", "upload-secret c2VjcmV0"), Reply(403, "Content-Type: text/plain\r\n", "no\n\u001b[2J"));

        Assert.DoesNotContain("c2VjcmV0", (await FailsAsync(StorageFailure.BadRequest, () => server.Client.GetVersionAsync(Cancellation))).Message);
        Assert.Equal("no  [2J", (await FailsAsync(StorageFailure.Prohibited, () => server.Client.GetVersionAsync(Cancellation))).Message);
    }

    [Fact]
    public async Task A_silent_server_times_out()
    {
        var clock = new FakeTimeProvider();
        using var server = new ScriptedServer(clock, "");
        var call = server.Client.GetVersionAsync(Cancellation);
        await UntilAsync(() => !server.Requests.IsEmpty);

        clock.Advance(StorageTransport.Patience);

        await FailsAsync(StorageFailure.Unavailable, () => call);
    }

    [Fact]
    public async Task A_reader_may_pause_but_the_server_may_not()
    {
        var clock = new FakeTimeProvider();
        using var server = new ScriptedServer(clock, HalfARead);
        await using var read = await server.Client.OpenReadAsync(ShareKind.Immutable, NewShare(), 0, 10, Cancellation);

        clock.Advance(10 * StorageTransport.Patience);
        await read!.Content.ReadExactlyAsync(new byte[5], Cancellation);
        var rest = read.Content.ReadAsync(new byte[5], Cancellation).AsTask();
        clock.Advance(StorageTransport.Patience);

        await FailsAsync(StorageFailure.Unavailable, () => rest);
    }

    [Fact]
    public async Task Cancelling_is_not_the_servers_fault()
    {
        using var server = new ScriptedServer(HalfARead, "");
        using var impatient = new CancellationTokenSource();
        var faults = 0;
        server.Client.Faulted += (_, _) => faults++;
        await using var read = await server.Client.OpenReadAsync(ShareKind.Immutable, NewShare(), 0, 10, Cancellation);
        Task[] calls = [read!.Content.ReadExactlyAsync(new byte[10], impatient.Token).AsTask(), server.Client.GetVersionAsync(impatient.Token)];

        await impatient.CancelAsync();

        await Assert.AllAsync(calls, call => Assert.ThrowsAnyAsync<OperationCanceledException>(() => call));
        Assert.Equal(0, faults);
    }
}
