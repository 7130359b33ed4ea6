using System.CommandLine;
using Tahoe.Backends.Disk;
using Tahoe.Cli.Invocation;
using Tahoe.Core.Shares;
using Tahoe.Storage.Containers;

namespace Tahoe.Cli.Debugging;

internal sealed class DumpShareCommand : TahoeCommand
{
    private readonly Argument<string> file;
    private readonly Option<bool> offsets;
    private readonly Option<bool> leasesOnly;

    public DumpShareCommand()
        : base("dump-share", "Describe a share file, and check its checksums.")
    {
        file = Declare(new Argument<string>("SHARE_FILENAME") { Description = "A container of this program or of Python Tahoe." });
        offsets = Declare(new Option<bool>("--offsets") { Description = "Also show where in the file each section starts.", Arity = ArgumentArity.Zero });
        leasesOnly = Declare(new Option<bool>("--leases-only") { Description = "Show only the leases inside the container.", Arity = ArgumentArity.Zero });
    }

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var (path, output) = (line.GetRequiredValue(file), Output(line));
        void Print(string name, object value) => output.WriteLine($"{name,20}: {value}");

        await using var blob = File.Exists(path) ? DiskBackend.OpenFile(path) : throw new CommandException($"There is no file '{path}'.");
        var share = await ContainerInspector.OpenAsync(blob, stopping) ?? throw new CommandException($"'{path}' is no share container, or its header is damaged.");
        output.WriteLine($"share filename: '{path}'");
        var leases = await share.ReadLeaseEndsAsync(stopping);
        foreach (var (number, ends) in leases.Index())
        {
            Print($"Lease #{number}", $"ends {ends:u}");
        }

        if (leases is [])
        {
            Print("leases", "none inside the container");
        }

        if (line.GetValue(leasesOnly))
        {
            return 0;
        }

        var contents = await ShareContents.ReadAsync(share, stopping);
        Print("container", $"{share.Kind.ToString().ToLowerInvariant()}, in {(share.IsPythons ? "Python Tahoe's format" : "format 1")}");
        Print("data_length", share.DataLength);
        Print("share_type", contents?.Format ?? "unknown");
        foreach (var (name, value) in contents?.Fields ?? [])
        {
            Print(name, value);
        }

        // Only the directory's name tells the storage index.
        if (contents is not null && StorageIndex.TryParse(new FileInfo(path).Directory!.Name, out var index))
        {
            Print("verify-cap", contents.Verifier(index).Text);
        }

        if (line.GetValue(offsets))
        {
            output.WriteLine("Section offsets:");
            foreach (var (name, offset) in (contents?.Sections ?? []).Prepend((Name: "share data", Offset: 0)).OrderBy(section => section.Offset))
            {
                Print(name, $"{share.DataOffset + offset}   (0x{share.DataOffset + offset:x})");
            }
        }

        var damage = await share.FindDamageAsync(stopping);
        Print("checksums", share.IsPythons ? "none in this format" : damage is null ? "good" : "bad");
        return damage is null ? 0 : throw new CommandException(damage);
    }
}
