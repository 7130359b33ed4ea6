using Tahoe.Client.Helping;
using Tahoe.Core.Helping;

namespace Tahoe.Client.Tests.Helping;

public sealed class UploadHelperTests : HelperTest
{
    [Fact]
    public async Task A_file_is_sent_once_and_not_at_all_the_second_time()
    {
        var cap = await UploadAsync(Data);
        Assert.Equal(cap, await UploadAsync(Data));

        await AssertStoredAsync(cap);
        Assert.Equal(new HelperStatus(0, Requests: 2, AlreadyPresent: 1, NeedUpload: 1, Resumes: 0, Data.Length, Data.Length, default, default), Helper.Status);
        Assert.Empty(Spooled);
    }

    [Theory]
    [InlineData(2, 0)]
    [InlineData(3, 1)]
    public async Task Lost_shares_are_made_from_the_others_while_k_are_left(int lost, int timesSentAgain)
    {
        var cap = await UploadAsync(Data);
        Grid.Offline.UnionWith(Grid.Servers[..lost]);
        await Grid.AddAsync(lost);

        await UploadAsync(Data);

        Assert.Equal((1 + timesSentAgain) * Data.Length, Helper.Status.FetchedBytes);
        Assert.True((await Grid.HoldingsAsync(cap)).Sum(shares => shares.Length) >= 4 + lost);
        await AssertStoredAsync(cap);
    }

    [Theory]
    [InlineData("whole", 3 * Stretch)]
    [InlineData("cut short", (2 * Stretch) + 7)]
    [InlineData("damaged", Stretch)]
    [InlineData("padded with zeros", 3 * Stretch)]
    [InlineData("too long", 3 * Stretch)]
    public async Task An_upload_resumes_from_what_is_right_in_the_spool(string state, int kept)
    {
        await AbandonAsync(Data, 3 * Stretch);
        var bytes = await File.ReadAllBytesAsync(Assert.Single(Spooled), Cancellation);
        await File.WriteAllBytesAsync(Spooled[0], state switch
        {
            "cut short" => bytes[..kept],
            "damaged" => [.. bytes[..(Stretch + 5)], (byte)~bytes[Stretch + 5], .. bytes[(Stretch + 6)..]],
            "padded with zeros" => [.. bytes, .. new byte[100]],
            "too long" => [.. bytes, .. new byte[Data.Length]],
            _ => bytes,
        }, Cancellation);
        RestartHelper();

        await AssertStoredAsync(await UploadAsync(Data));
        Assert.Equal((1, Data.Length - kept, Data.Length), (Helper.Status.Resumes, Helper.Status.FetchedBytes, Helper.Status.EncodedBytes));
    }

    [Fact]
    public async Task A_partial_file_is_not_offered_for_another_encoding_under_the_same_index()
    {
        await AbandonAsync(Data, Stretch);
        var index = Core.Shares.StorageIndex.Parse(Path.GetFileNameWithoutExtension(Spooled[0]));
        Line = (file, supply) => ServeAsync(file with { Index = index }, supply, Cancellation);

        await UploadAsync(Data, new(3, 3, 5));

        Assert.Equal((0, Stretch + Data.Length), (Helper.Status.Resumes, Helper.Status.FetchedBytes));
        Assert.Equal(Stretch, new FileInfo(Assert.Single(Spooled)).Length);
    }

    [Fact]
    public async Task Of_two_clients_with_one_file_the_second_sends_nothing()
    {
        var bothAsked = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var asked = 0;
        Line = (file, supply) =>
        {
            var upload = ServeAsync(file, Through(supply, async piece =>
            {
                await bothAsked.Task;
                return piece;
            }), Cancellation);
            _ = Interlocked.Increment(ref asked) == 2 && bothAsked.TrySetResult();
            return upload;
        };

        var caps = await Task.WhenAll(UploadAsync(Data), UploadAsync(Data));

        Assert.Equal(caps[0], caps[1]);
        Assert.Equal((1, Data.Length), (Helper.Status.AlreadyPresent, Helper.Status.FetchedBytes));
        await AssertStoredAsync(caps[0]);
    }

    [Theory]
    [InlineData("altered", "does not have the hash")]
    [InlineData("gap", "left a gap")]
    [InlineData("surplus", "past the end")]
    [InlineData("short", "ended too soon")]
    public async Task Wrong_ciphertext_completes_no_share(string fault, string why)
    {
        Line = async (file, supply) =>
        {
            var refusal = await Assert.ThrowsAsync<HelperException>(() => ServeAsync(file, Through(supply, piece => Task.FromResult(piece.Offset < 4 * Stretch ? piece : fault switch
            {
                "altered" => piece with { Bytes = new byte[piece.Bytes.Length] },
                "gap" => piece with { Offset = piece.Offset + 1, Bytes = piece.Bytes[1..] },
                "surplus" => piece with { Bytes = new byte[piece.Bytes.Length + 1] },
                _ => piece with { Bytes = piece.Bytes[1..] },
            })), Cancellation));
            Assert.Contains(why, refusal.Message);
            Assert.All(await Grid.HoldingsAsync(file.Cap), Assert.Empty);
            throw refusal;
        };

        await AssertStoredAsync(await UploadAsync(Data));
        Assert.Equal((1, 0), (Helper.Status.Requests, Helper.Status.EncodedBytes));
    }

    [Fact]
    public async Task Partial_files_grow_old_and_then_expire()
    {
        await AbandonAsync(Data, Stretch);
        Assert.Equal(new(1, Stretch, 0), Helper.Status.Incoming);

        Grid.Clock.Advance(TimeSpan.FromDays(6));
        await SweepAsync();
        Assert.Equal(new(1, Stretch, Stretch), Helper.Status.Incoming);

        Grid.Clock.Advance(TimeSpan.FromDays(2));
        await SweepAsync();
        Assert.Equal(default, Helper.Status.Incoming);
        Assert.Empty(Spooled);

        Task SweepAsync() => Assert.ThrowsAnyAsync<OperationCanceledException>(() => Helper.RunAsync(new(canceled: true)));
    }

    [Fact]
    public async Task A_full_spool_gives_up_its_oldest_file_but_not_for_one_that_cannot_fit()
    {
        RestartHelper(maxSpace: Data.Length + (2 * Stretch));
        await AbandonAsync(Data[1..], Stretch);
        Grid.Clock.Advance(TimeSpan.FromMinutes(1));
        await AbandonAsync(Data[2..], 2 * Stretch);

        await UploadAsync([.. Data, .. Data]);
        Assert.Equal((2, 0), (Spooled.Length, Helper.Status.EncodedBytes));

        await UploadAsync(Data);
        Assert.Equal(Data.Length, Helper.Status.EncodedBytes);
        Assert.Equal(2 * Stretch, new FileInfo(Assert.Single(Spooled)).Length);
    }

    [Fact]
    public async Task Storing_a_file_counts_as_progress_also_for_the_client_that_waits_behind_it()
    {
        var (heard, heardWhenSent) = (0, 0);
        Line = async (file, supply) =>
        {
            var second = Task.CompletedTask;
            await ServeAsync(file, Through(supply, piece =>
            {
                second = piece.Offset == 0 ? Helper.UploadAsync(file, supply, () => Interlocked.Increment(ref heard), Cancellation) : second;
                heardWhenSent = heard;
                return Task.FromResult(piece);
            }), Cancellation);
            await second;
        };

        await UploadAsync(Data);

        Assert.Equal(Data.Length >> 16, heardWhenSent);
        Assert.True(heard > heardWhenSent + 1);
    }

    [Fact]
    public async Task An_upload_that_finds_no_free_encoder_is_refused_soon()
    {
        var (gate, refused, writes) = (new TaskCompletionSource(), new TaskCompletionSource<string>(), 0);
        Grid.Servers.ForEach(server => server.Before = call => call.Verb == "write" && Interlocked.Increment(ref writes) > 0 ? gate.Task : Task.CompletedTask);
        Line = async (file, supply) =>
        {
            try
            {
                await ServeAsync(file, supply, Cancellation);
            }
            catch (HelperException refusal)
            {
                refused.SetResult(refusal.Message);
                throw;
            }
        };

        var uploads = Task.WhenAll(Enumerable.Range(100, 9).Select(size => UploadAsync(Data[..size])));
        while (Volatile.Read(ref writes) < 8 * 4 || Helper.Status.Encoding.Files < 9)
        {
            await Task.Delay(10, Cancellation);
        }

        // The last may not have begun to wait yet. All these steps are less than a write may take.
        for (var step = 0; step < 15 && !refused.Task.IsCompleted; step++)
        {
            Grid.Clock.Advance(TimeSpan.FromSeconds(30));
            await Task.WhenAny(refused.Task, Task.Delay(2000, Cancellation));
        }

        refused.TrySetResult("still waiting");
        gate.SetResult();

        Assert.Equal(("it is busy encoding other files", 9), (await refused.Task, (await uploads).Length));
    }

    [Theory]
    [InlineData(1L << 30, 18 << 20, 3, 10, "memory")]
    [InlineData(4L << 20, 1, 1, 256, "disk")]
    [InlineData(1L << 40, 1, 1, 1, "disk")]
    public async Task An_encoding_that_would_exhaust_the_helper_is_refused(long size, int segmentSize, int needed, int total, string what)
    {
        var file = new HelpedFile(new(1), default, new(size, segmentSize, needed, total), Happy: 1);

        var refusal = await Assert.ThrowsAsync<HelperException>(() => ServeAsync(file, (_, _) => AsyncEnumerable.Empty<CiphertextPiece>(), Cancellation));

        Assert.Contains($"too much of its {what}", refusal.Message);
    }

    [Fact]
    public async Task What_cannot_be_stored_is_refused_before_it_is_sent()
    {
        await Assert.ThrowsAsync<UploadUnhappyException>(() => UploadAsync(Data, new(2, 5, 6)));
        Line = (file, supply) => ServeAsync(file with { Segmentation = new(1 << 30, 64 << 20, 1, 256) }, supply, Cancellation);
        await UploadAsync(Data[1..]);
        Assert.Equal((2, 0), (Helper.Status.Requests, Helper.Status.NeedUpload));

        Line = null;
        RestartHelper(reservedSpace: 1L << 60);
        await UploadAsync(Data);
        Assert.Equal((1, 0), (Helper.Status.Requests, Helper.Status.FetchedBytes));
    }
}
