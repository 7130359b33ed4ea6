using System.Reflection;
using System.Xml.Linq;
using Tahoe.Core;

namespace Tahoe.Grid.Tests.Release;

/// <summary>Someone with the SDK and the files of `make package`, working in a folder outside the checkout.</summary>
internal sealed class Outsider
{
    private static readonly string Packages = Path.Join(TahoeProgram.RepositoryRoot, "artifacts/packages");

    private readonly Dictionary<string, string> environment;

    public Outsider(string root)
    {
        Root = Directory.CreateDirectory(root).FullName;

        // A cache of its own cannot hold an older package of the same version.
        environment = new() { ["NUGET_PACKAGES"] = PathOf("cache"), ["MSBUILDDISABLENODEREUSE"] = "1", ["NuGetAudit"] = "false" };

        // Other people's packages come from those that the build restored, so that no network is needed.
        var restored = typeof(Outsider).Assembly.GetCustomAttributes<AssemblyMetadataAttribute>().Single(fact => fact.Key == "NuGetPackageRoot").Value!;
        (string Name, string Folder, string Pattern)[] sources = [("ours", Packages, "Tahoe.*"), ("others", restored, "*")];
        new XElement(
            "configuration",
            new XElement("packageSources", new XElement("clear"), sources.Select(source => new XElement("add", new XAttribute("key", source.Name), new XAttribute("value", source.Folder)))),
            new XElement("packageSourceMapping", new XElement("clear"), sources.Select(source =>
                new XElement("packageSource", new XAttribute("key", source.Name), new XElement("package", new XAttribute("pattern", source.Pattern))))))
            .Save(PathOf("nuget.config"));
    }

    public string Root { get; }

    public static string Package(string pattern) =>
        (Directory.Exists(Packages) ? Directory.GetFiles(Packages, pattern) : []) is [var file] ? file : throw new FileNotFoundException($"{pattern} is missing; run `make package`.");

    public string PathOf(string name) => Path.Join(Root, name);

    public async Task<TahoeProgram> InstallToolAsync()
    {
        _ = Package($"Tahoe.Tool.{Product.Version}.nupkg");
        await DotnetAsync("tool", "install", "Tahoe.Tool", "--version", Product.Version, "--tool-path", PathOf("tools"), "--configfile", PathOf("nuget.config"));
        return new(PathOf("tools/tahoe"));
    }

    /// <summary>Builds a console program whose only reference is the library's package.</summary>
    public async Task<TahoeProgram> BuildAsync(string source)
    {
        _ = Package($"Tahoe.Library.{Product.Version}.nupkg");
        Directory.CreateDirectory(PathOf("example"));
        await File.WriteAllTextAsync(PathOf("example/Program.cs"), source, Wait.Cancellation);
        await File.WriteAllTextAsync(PathOf("example/example.csproj"), $"""
            <Project Sdk="Microsoft.NET.Sdk">
              <PropertyGroup>
                <OutputType>Exe</OutputType>
                <TargetFramework>net10.0</TargetFramework>
                <ImplicitUsings>enable</ImplicitUsings>
                <Nullable>enable</Nullable>
              </PropertyGroup>
              <ItemGroup>
                <PackageReference Include="Tahoe.Library" Version="{Product.Version}" />
              </ItemGroup>
            </Project>
            """, Wait.Cancellation);
        await DotnetAsync("build", PathOf("example"), "--output", PathOf("built"), "--disable-build-servers", "-p:RunAnalyzers=false");
        return new(PathOf("built/example"));
    }

    private async Task DotnetAsync(params string[] arguments)
    {
        var result = await new TahoeProgram("dotnet").RunAsync(arguments, environment: environment);
        Assert.True(result.ExitCode == 0, result.Output + result.Errors);
    }
}
