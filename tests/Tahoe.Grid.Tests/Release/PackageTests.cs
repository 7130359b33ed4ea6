using System.IO.Compression;
using System.Xml.Linq;
using Tahoe.Core;
using Tahoe.Grid.Tests.Deployment;

namespace Tahoe.Grid.Tests.Release;

/// <summary>What `make package` left, used as someone without the checkout would use it.</summary>
[Collection(nameof(IntroducedGrid))]
public sealed class PackageTests(IntroducedGrid shared)
{
    private static readonly byte[] Content = Sample.Bytes(300_000);

    private readonly Outsider outsider = new(shared.Grid.PathOf($"outsider-{Guid.NewGuid():N}"));

    [Fact]
    public async Task The_installed_tool_runs_a_gateway_and_stores_a_file() => await StoreAndFetchAsync(await outsider.InstallToolAsync());

    [Fact]
    public async Task The_unpacked_archive_does_so_on_its_own_runtime()
    {
        (await new TahoeProgram("tar").RunAsync(["-xzf", Outsider.Package($"tahoe-{Product.Version}-linux-*.tar.gz"), "-C", outsider.Root])).Succeeded();
        var folder = outsider.PathOf($"tahoe-{Product.Version}");

        await StoreAndFetchAsync(new(Path.Join(folder, "tahoe")), async process =>
            Assert.Contains(Path.Join(folder, "libcoreclr.so"), await File.ReadAllTextAsync($"/proc/{process.Id}/maps", Wait.Cancellation)));
    }

    [Fact]
    public async Task The_example_in_the_manual_builds_on_the_library_and_stores_a_file()
    {
        var page = await File.ReadAllTextAsync(Path.Join(TahoeProgram.RepositoryRoot, "docs/library.md"), Wait.Cancellation);
        var example = await outsider.BuildAsync(page.Split("```csharp\n")[1].Split("```")[0]);
        await File.WriteAllBytesAsync(outsider.PathOf("file"), Content, Wait.Cancellation);

        var cap = (await example.RunAsync([shared.Introducer.IntroducerFurl, outsider.PathOf("file"), outsider.PathOf("copy")])).Succeeded().Output.Trim();

        Assert.Equal(Content, await File.ReadAllBytesAsync(outsider.PathOf("copy"), Wait.Cancellation));
        var index = $"{Core.Caps.Cap.Parse(cap).Index}";
        Assert.All(shared.Servers, server => Assert.Contains(server.ShareFiles(), file => file.Contains(index, StringComparison.Ordinal)));
    }

    [Fact]
    public void The_library_holds_or_depends_on_all_that_its_projects_refer_to()
    {
        using var package = ZipFile.OpenRead(Outsider.Package($"Tahoe.Library.{Product.Version}.nupkg"));
        using var manifest = package.GetEntry("Tahoe.Library.nuspec")!.Open();
        var dependencies = XElement.Load(manifest).Descendants().Where(node => node.Name.LocalName == "dependency").Select(node => node.Attribute("id")!.Value);
        var held = package.Entries.Where(entry => entry.Name.EndsWith(".dll", StringComparison.Ordinal)).Select(entry => entry.Name[..^4]).ToList();

        var needed = held.SelectMany(name => XElement.Load(Path.Join(TahoeProgram.RepositoryRoot, $"src/{name}/{name}.csproj")).Descendants())
            .Where(item => item.Name.LocalName is "PackageReference" or "ProjectReference")
            .Select(item => Path.GetFileName(item.Attribute("Include")!.Value).Replace(".csproj", ""));

        // ASP.NET Core brings the logging abstractions.
        Assert.Equal(["Microsoft.Extensions.Logging.Abstractions"], needed.Except([.. held, .. dependencies]));
    }

    [Fact]
    public async Task The_packaged_chart_has_this_version_and_renders_as_its_source_does()
    {
        var chart = Outsider.Package($"tahoe-server-{Product.Version}.tgz");

        var rendered = (await Helm.RunAsync(["template", "tahoe", chart], "")).Succeeded().Output;

        Assert.Contains($"tahoe-server:{Product.Version}", rendered);
        Assert.Equal((await Helm.TemplateAsync("")).Succeeded().Output, rendered);
    }

    private async Task StoreAndFetchAsync(TahoeProgram program, Func<RunningProcess, Task>? inspect = null)
    {
        await using var gateway = await shared.Grid.CreateClientAsync(shared.Introducer, program, happy: 2);
        await (await gateway.StartAsync()).ConnectedAsync(2);

        var cap = (await gateway.CommandAsync(["put"], Content)).Succeeded().Output.Trim();

        Assert.Equal(Content, (await gateway.CommandAsync(["get", cap])).Succeeded().OutputBytes);
        await (inspect?.Invoke(gateway.Process) ?? Task.CompletedTask);
    }
}
