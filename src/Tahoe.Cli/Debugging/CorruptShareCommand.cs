using System.CommandLine;
using Tahoe.Backends.Disk;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.LocalFiles;
using Tahoe.Storage.Containers;

namespace Tahoe.Cli.Debugging;

internal sealed class CorruptShareCommand : TahoeCommand
{
    private readonly Argument<string> file;

    public CorruptShareCommand()
        : base("corrupt-share", "Damage a share file by flipping one bit, to try out checking and repair.")
    {
        file = DeclareRequired("SHARE_FILENAME", "A container of this program or of Python Tahoe.");
        Declare(new Option<string>("--offset", "-o") { Description = "Where to flip it: anywhere in the blocks." }.AcceptOnlyFromAmong("block-random"));
    }

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var path = line.GetRequiredValue(file);
        await using var blob = File.Exists(path) ? DiskBackend.OpenFile(path) : throw new CommandException($"There is no file '{path}'.");
        if (await ContainerInspector.OpenAsync(blob, stopping) is not { } share
            || await ShareContents.ReadAsync(share, stopping) is not { Blocks: var (start, end) }
            || start >= end || end > share.DataLength)
        {
            throw new CommandException($"'{path}' holds no blocks of a share.");
        }

        var (at, bit) = (Random.Shared.NextInt64(start, end), Random.Shared.Next(8));
        var damaged = await share.ReadAsync(at, 1, stopping);
        damaged[0] ^= (byte)(1 << bit);
        using var target = LocalFile.Open(path, FileAccess.Write);
        RandomAccess.Write(target.SafeFileHandle, damaged, share.DataOffset + at);
        Output(line).WriteLine($"[{share.DataOffset + start}..{share.DataOffset + end}):  {share.DataOffset + at}.b{bit}");
        return 0;
    }
}
