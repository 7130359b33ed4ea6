using System.Diagnostics;
using System.Globalization;
using Tahoe.Core.Addresses;
using Tahoe.Core.Shares;

namespace Tahoe.Foolscap.Tests.Rig;

/// <summary>A script that runs on Debian's python3-foolscap, under <see cref="Shared.PythonCertificate"/>.</summary>
internal sealed class Python : IDisposable
{
    private const string Interpreter = "/usr/bin/python3";

    private readonly Process process;
    private readonly Task<string> errors;

    private Python(string script)
    {
        Assert.SkipWhen(
            Environment.GetEnvironmentVariable("CI") is null or "" && !Directory.Exists("/usr/lib/python3/dist-packages/foolscap"),
            "Debian's python3-foolscap is not installed.");
        string[] arguments = ["-I", Path.Combine(AppContext.BaseDirectory, "Rig", script), Path.Combine(AppContext.BaseDirectory, "Identity", "python-node.pem")];
        process = Process.Start(new ProcessStartInfo(Interpreter, arguments) { RedirectStandardInput = true, RedirectStandardOutput = true, RedirectStandardError = true })!;
        errors = process.StandardError.ReadToEndAsync();
    }

    public int Port { get; private set; }

    public static async Task<Python> ServeAsync()
    {
        var server = new Python("python_server.py");
        server.Port = int.Parse(await server.ReadLineAsync(), CultureInfo.InvariantCulture);
        return server;
    }

    /// <summary>Starts a client in which <c>remote</c> is what the FURL names.</summary>
    public static async Task<Python> ConnectAsync(Furl furl)
    {
        var client = new Python("python_client.py");
        Assert.StartsWith("<RemoteReference", await client.RunAsync($"tub.getReference('{furl.Reveal()}')"));
        await client.RunAsync("(remote := _)");
        return client;
    }

    public static string Literal(ReadOnlySpan<byte> bytes) => $"bytes.fromhex('{Convert.ToHexString(bytes)}')";

    public static string Literal(StorageIndex index) => Literal(index.ToBytes());

    public Furl FurlOf(string name) => new(PythonCertificate.TubId, [HintOf(Port)], Swissnum.Parse(name));

    public async Task<string> RunAsync(string expression)
    {
        await process.StandardInput.WriteLineAsync(expression);
        return await ReadLineAsync();
    }

    public void Dispose()
    {
        process.Kill();
        process.WaitForExit();
    }

    private async Task<string> ReadLineAsync() =>
        await process.StandardOutput.ReadLineAsync(Cancellation).AsTask().WaitAsync(Limit, Cancellation) ?? throw new InvalidOperationException(await errors);
}
