using Tahoe.Client.Tests.Harness;
using Tahoe.Client.Tests.Simulation;
using Tahoe.Core.Caps;
using Tahoe.Core.Hashing;

namespace Tahoe.Client.Tests.Faults;

[Collection(nameof(SimulationTests))]
public class ChangedByteTests
{
    /// <param name="change">All bits make a number huge, and the lowest leaves it plausible.</param>
    [Theory]
    [InlineData(null, 0xff)]
    [InlineData(null, 0x01)]
    [InlineData(MutableFormat.Sdmf, 0xff)]
    [InlineData(MutableFormat.Sdmf, 0x01)]
    [InlineData(MutableFormat.Mdmf, 0xff)]
    [InlineData(MutableFormat.Mdmf, 0x01)]
    public async Task Whichever_byte_of_a_share_is_wrong_the_result_is_the_file_or_a_clean_error(MutableFormat? format, byte change)
    {
        var content = Sample.Bytes(90);
        await using var grid = await TestGrid.StartAsync(3);
        FileCap cap = format is null ? await grid.UploadAsync(content, new(2, 3, 3, maxSegmentSize: 30)) : (await grid.CreateAsync(format.Value, content, 2, 3)).ReadOnly;
        var order = grid.InOrderFor(cap);
        order[0].FailsOn = call => call.Verb == "advise";
        var (length, client) = ((await TestGrid.ReadShareAsync(order[0], cap, 0)).Length, grid.Client());

        var refused = await SimulatedTime.UseAsync(grid.Clock, time => Enumerable.Range(0, length).Count(position =>
        {
            order[0].Damage(position, change);
            grid.Offline.Clear();
            Assert.Null(Download(time));
            grid.Offline.Add(order[2]);
            var error = Download(time);
            Assert.True(error is null or NotEnoughSharesException or UnrecoverableFileException, $"Byte {position}: {error}");
            return error is not null;
        }));

        // At least every byte of the blocks, and of their four leaves or of the signature and the public key.
        Assert.InRange(refused, 45 + (format is null ? 4 * Hash.Length : 256 + 270), length - 1);

        Exception? Download(SimulatedTime time)
        {
            using var received = new MemoryStream();
            var error = Record.Exception(() => time.Run(() => client.DownloadAsync(cap, received, default)));
            Assert.Equal(error is null ? content : content[..(int)received.Length], received.ToArray());
            return error;
        }
    }
}
