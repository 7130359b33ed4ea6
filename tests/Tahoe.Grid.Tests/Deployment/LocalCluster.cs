using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Tahoe.Grid.Tests.Deployment;

/// <summary>
/// Runs a rendered chart as processes. Each pod has a directory for its root and a loopback address of its own. Nothing is
/// changed but this: paths move under that root, the names that Services give become addresses, and ports listen on the pod's.
/// </summary>
internal sealed partial class LocalCluster : IAsyncDisposable
{
    private static readonly HttpClient Http = new(new SocketsHttpHandler { UseProxy = false });

    private readonly DirectoryInfo home = Directory.CreateTempSubdirectory("tahoe-cluster-");
    private readonly string ports = $"ports.tub={Ports.Next()},ports.web={Ports.Next()},ports.ops={Ports.Next()}";
    private readonly Dictionary<string, Dictionary<string, string>> secrets = [];
    private readonly Dictionary<string, RunningProcess> running = [];
    private readonly List<string> addressed = [];
    private readonly Lock gate = new();
    private readonly SecretsApi api;
    private Dictionary<string, JsonNode> pods = [];
    private List<JsonNode> objects = [];

    public LocalCluster() => api = new(() => objects, (name, data) => SetSecret(name, Decode(data)));

    public IEnumerable<string> Pods => pods.Keys.Where(pod => pods[pod]["kind"] is null);

    public RunningProcess this[string pod] => running[pod];

    public string VolumeOf(string pod) => Path.Join(home.FullName, pod, "var/lib/tahoe");

    public string Url(string pod, string port) => $"http://{AddressOf(pod)}:{Container(pod).Items("ports").Single(item => item.Text("name") == port).Text("containerPort")}";

    /// <summary>Installs or upgrades, and starts nothing. As in Helm's merge, a Secret keeps the keys that the chart does not give.</summary>
    public async Task ApplyAsync(string values)
    {
        if (objects is [])
        {
            await api.StartAsync();
        }

        var rendered = await Helm.RenderAsync($"{ports},{values}");
        lock (gate)
        {
            objects = rendered;
            pods = objects.OfKind("StatefulSet")
                .SelectMany(set => Enumerable.Range(0, int.Parse(set.Text("spec/replicas"), provider: null)), (set, ordinal) => ($"{set.Text("metadata/name")}-{ordinal}", set.At("spec/template")!))
                .Concat(objects.OfKind("Pod").Select(pod => (pod.Text("metadata/name"), pod)))
                .ToDictionary();
            addressed.AddRange([.. pods.Keys.Except(addressed)]);
            objects.OfKind("Secret").ToList().ForEach(secret => SetSecret(secret.Text("metadata/name"), Decode(secret["data"])));
        }
    }

    public void SetSecret(string name, Dictionary<string, string> data)
    {
        lock (gate)
        {
            secrets[name] = data.UnionBy(secrets.GetValueOrDefault(name) ?? [], pair => pair.Key).ToDictionary();
            running.Keys.Where(pods.ContainsKey).ToList().ForEach(Mount);
        }
    }

    public RunningProcess Start(string pod)
    {
        lock (gate)
        {
            Mount(pod);
            var environment = EnvironmentOf(pod);
            var command = Container(pod).Words("command").Concat(Container(pod).Words("args"))
                .Select(word => Localise(pod, Reference().Replace(word, match => environment[match.Groups[1].Value]))).ToList();
            Assert.Equal("tahoe", command[0]);
            return running[pod] = TahoeProgram.Ours.Start(command.Skip(1), environment);
        }
    }

    /// <summary>Starts pods, and waits for each of their probes.</summary>
    public async Task RunAsync(params string[] names)
    {
        Array.ForEach(names, pod => Start(pod));
        foreach (var (pod, probe) in names.SelectMany(_ => (string[])["startupProbe", "livenessProbe", "readinessProbe"], ValueTuple.Create))
        {
            var url = Url(pod, Container(pod).Text($"{probe}/httpGet/port")) + Container(pod).Text($"{probe}/httpGet/path");
            await Wait.UntilAsync($"the {probe} of {pod}", async () =>
            {
                Assert.False(this[pod].HasExited, $"{pod} ended: {this[pod].Errors}");
                return await TryGetAsync(url) is not null;
            });
        }
    }

    public async Task StopAsync(params string[] names) => Assert.All(await Task.WhenAll(names.Select(pod => this[pod].StopAsync())), result => result.Succeeded());

    /// <summary>As `kubectl exec POD -- tahoe ...`.</summary>
    public async Task<string> ExecAsync(string pod, params string[] arguments) =>
        (await TahoeProgram.Ours.RunAsync(arguments, environment: EnvironmentOf(pod))).Succeeded().Output;

    /// <returns>Null unless the request succeeds.</returns>
    public static async Task<string?> TryGetAsync(string url)
    {
        try
        {
            return await Http.GetStringAsync(url, Wait.Cancellation);
        }
        catch (HttpRequestException)
        {
            return null;
        }
    }

    public async ValueTask DisposeAsync()
    {
        await api.DisposeAsync();
        foreach (var process in running.Values)
        {
            await process.DisposeAsync();
        }

        home.Delete(recursive: true);
    }

    private static Dictionary<string, string> Decode(JsonNode? data) =>
        data?.AsObject().ToDictionary(pair => pair.Key, pair => Encoding.UTF8.GetString(Convert.FromBase64String((string)pair.Value!))) ?? [];

    private JsonNode Container(string pod) => Assert.Single(pods[pod].Items("spec/containers"));

    private string AddressOf(string pod) => $"127.0.1.{addressed.IndexOf(pod) + 1}";

    private Dictionary<string, string> EnvironmentOf(string pod) => new(Container(pod).Items("env").ToDictionary(variable => variable.Text("name"), variable =>
        variable.At("valueFrom/secretKeyRef") is { } secret ? secrets[secret.Text("name")][secret.Text("key")]
        : (string?)variable.At("valueFrom/fieldRef/fieldPath") == "metadata.name" ? pod
        : Localise(pod, variable.Text("value"))))
    {
        ["KUBERNETES_SERVICE_HOST"] = "127.0.0.1",
        ["KUBERNETES_SERVICE_PORT"] = $"{api.Port}",
        ["AWS_EC2_METADATA_DISABLED"] = "true",

        // Nothing can be made there, so the nodes are seen to need no temporary directory.
        ["TMPDIR"] = "/dev/null",
    };

    private void Mount(string pod)
    {
        foreach (var mount in Container(pod).Items("volumeMounts"))
        {
            var directory = Directory.CreateDirectory(home.FullName + $"/{pod}" + mount.Text("mountPath")).FullName;
            foreach (var (name, text) in FilesOf(pod, pods[pod].Items("spec/volumes").SingleOrDefault(volume => volume.Text("name") == mount.Text("name"))))
            {
                File.WriteAllText(Path.Join(directory, "..new"), text);
                File.Move(Path.Join(directory, "..new"), Path.Join(directory, name), overwrite: true);
            }
        }
    }

    private Dictionary<string, string> FilesOf(string pod, JsonNode? volume) =>
        volume.At("secret") is { } secret ? secrets[secret.Text("secretName")]
        : volume.At("projected") is { } projected ? projected.Items("sources").SelectMany(source => FilesOf(pod, source)).ToDictionary()
        : volume.At("serviceAccountToken") is { } token ? new() { [token.Text("path")] = pods[pod].Text("spec/serviceAccountName") }
        : (string?)volume.At("configMap/name") switch
        {
            null => [],
            "kube-root-ca.crt" => new() { ["ca.crt"] = api.Authority },
            var name => objects.Named("ConfigMap", name)["data"]!.AsObject().ToDictionary(pair => pair.Key, pair => Localise(pod, (string)pair.Value!)),
        };

    private string Localise(string pod, string text)
    {
        text = AbsolutePath().Replace(text, $"{home.FullName}/{pod}/");
        text = Endpoint().Replace(text, $"$0:interface={AddressOf(pod)}");
        return ServiceName().Replace(text, match => AddressOf(Resolve(match.Groups[1].Value, match.Groups[2].Value)));
    }

    /// <summary>A pod has a name of its own only under the headless Service that its StatefulSet names.</summary>
    private string Resolve(string pod, string serviceName)
    {
        var service = objects.Named("Service", serviceName);
        var selected = Pods.Where(name => service.At("spec/selector")!.AsObject().All(label => JsonNode.DeepEquals(label.Value, pods[name].At("metadata/labels")![label.Key])));
        if (pod == "")
        {
            return Assert.Single(selected);
        }

        Assert.Equal("None", service.Text("spec/clusterIP"));
        Assert.Equal(serviceName, objects.Named("StatefulSet", pod[..pod.LastIndexOf('-')]).Text("spec/serviceName"));
        return Assert.Single(selected, name => name == pod);
    }

    [GeneratedRegex(@"\$\((\w+)\)")]
    private static partial Regex Reference();

    [GeneratedRegex("(?<=^|=)/")]
    private static partial Regex AbsolutePath();

    [GeneratedRegex(@"(?<=\.port = )tcp:\d+")]
    private static partial Regex Endpoint();

    [GeneratedRegex(@"(?:([\w-]+)\.)?([\w-]+)\.grid\.svc\.cluster\.local")]
    private static partial Regex ServiceName();
}
