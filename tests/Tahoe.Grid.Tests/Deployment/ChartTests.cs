using System.Text.Json.Nodes;

namespace Tahoe.Grid.Tests.Deployment;

public sealed class ChartTests
{
    private const string S3 = "backend.type=s3,backend.s3.bucket=shares,backend.s3.region=eu-west-1";
    private const string Azure = "backend.type=azure,backend.azure.container=shares";
    private const string Key = "pub-v0-2xsktdzmwpxtbulzvrfvlemgy6jdntfekt3eiisgoyxhzt3dexyq";
    private const string Everything = "statsGatherer.enabled=true,monitoring.serviceMonitor.enabled=true,monitoring.prometheusRule.enabled=true,"
        + "gateway.ingress.enabled=true,gateway.ingress.host=files.example.net,networkPolicy.gatewayFrom[0].ipBlock.cidr=192.0.2.0/24";

    [Theory]
    [InlineData(Everything, "backend = disk")]
    [InlineData(S3 + ",backend.s3.existingSecret=keys,backend.s3.prefix=grid/", "s3.prefix = grid/tahoe-server-1")]
    [InlineData(S3 + ",backend.s3.workloadIdentity=true", "s3.prefix = tahoe-server-1")]
    [InlineData(Azure + ",backend.azure.existingSecret=keys", "azure.prefix = tahoe-server-1")]
    [InlineData(Azure + ",backend.azure.url=https://account.example.net", "azure.url = https://account.example.net")]
    [InlineData("backend.type=postgres,backend.postgres.existingSecret=db", "postgres.schema = tahoe_server_1")]
    [InlineData("server.configByOrdinal.1.storage.readonly=true", "readonly = true")]
    [InlineData("accounts.anonymous=false", "anonymous = false")]
    [InlineData($"accounts.rootKeys[0]={Key}:1.4,accounts.rootKeys[1]={Key}:2", $"accounts.root_keys = {Key}:1.4, {Key}:2")]
    public async Task Each_backend_lints_and_gives_a_server_its_own_settings(string values, string setting)
    {
        (await Helm.LintAsync(values)).Succeeded();

        var objects = await Helm.RenderAsync(values);

        Assert.Contains(setting, objects.Named("ConfigMap", "tahoe-server").Text("data/tahoe-server-1.cfg").Split('\n'));
    }

    [Theory]
    [InlineData("backend.type=tape", "/backend/type")]
    [InlineData("backend.type=s3,backend.s3.region=eu-west-1,backend.s3.existingSecret=keys", "/backend/s3/bucket")]
    [InlineData("backend.s3.bucket=shares", "/backend/s3/bucket")]
    [InlineData(S3, "/backend/s3/existingSecret")]
    [InlineData(Azure, "/backend/azure/url")]
    [InlineData(Azure + ",backend.azure.existingSecret=keys,backend.azure.url=https://account.example.net", "/backend/azure")]
    [InlineData("backend.leasedb=postgres", "/backend/postgres/existingSecret")]
    [InlineData("accounts.rootKeys[0]=priv-v0-aaaa", "/accounts/rootKeys/0")]
    [InlineData("server.replica=3", "replica")]
    [InlineData("introducer.enabled=false", "/introducer/furl")]
    [InlineData("server.config.storage.backend=s3", "may not set backend")]
    [InlineData("server.expose.type=LoadBalancer,server.expose.host=example.net", "needs {ordinal}")]
    [InlineData("server.expose.type=LoadBalancer,server.expose.hosts[0]=example.net", "an entry for each pod")]
    [InlineData("gateway.ingress.enabled=true,gateway.ingress.host=example.net", "networkPolicy.gatewayFrom")]
    public async Task A_wrong_set_up_is_refused(string values, string reason)
    {
        var result = await Helm.TemplateAsync(values);

        Assert.NotEqual(0, result.ExitCode);
        Assert.Contains(reason, result.Errors);
    }

    [Fact]
    public async Task An_upgrade_renders_what_the_installation_did_and_no_secret()
    {
        var installed = (await Helm.TemplateAsync(Everything)).Succeeded().Output;

        Assert.Equal(installed, (await Helm.TemplateAsync(Everything, "--is-upgrade")).Output);
        Assert.Equal([null, null], Manifests.Parse(installed).OfKind("Secret").Select(secret => secret["data"]));
    }

    [Fact]
    public async Task Pods_are_confined_and_may_only_patch_their_own_Secret()
    {
        var objects = await Helm.RenderAsync(Everything);

        Assert.DoesNotContain(objects, item => item.Text("kind").StartsWith("Cluster", StringComparison.Ordinal));
        Assert.Equal(
            ["patch tahoe-gatherer-furl", "patch tahoe-introducer-furl"],
            objects.OfKind("Role").SelectMany(role => role.Items("rules")).Select(rule => string.Join(' ', rule.Words("verbs").Concat(rule.Words("resourceNames")))).Order());
        Assert.All(objects.OfKind("StatefulSet").Select(set => set.At("spec/template/spec")).Append(objects.Named("Pod", "tahoe-test")["spec"]), pod =>
        {
            Assert.Equal("true", pod.Text("securityContext/runAsNonRoot"));
            Assert.Equal("true", pod.Text("containers/0/securityContext/readOnlyRootFilesystem"));
            Assert.Equal("false", pod.Text("automountServiceAccountToken"));
        });
    }

    [Fact]
    public async Task The_PrometheusRule_holds_the_projects_alerts()
    {
        var alerts = Assert.Single(Manifests.Parse(File.ReadAllText(Path.Join(TahoeProgram.RepositoryRoot, "ops/prometheus/alerts.yml"))));

        Assert.True(JsonNode.DeepEquals(alerts, (await Helm.RenderAsync(Everything)).Named("PrometheusRule", "tahoe")["spec"]));
    }

    [Fact]
    public async Task A_changed_setting_restarts_the_servers_and_a_new_server_or_ban_does_not()
    {
        static async Task<string> TemplateAsync(string values) =>
            (await Helm.RenderAsync(values)).Named("StatefulSet", "tahoe-server").At("spec/template")!.ToJsonString();
        var usual = await TemplateAsync("");

        Assert.Equal(usual, await TemplateAsync("server.replicas=6,blacklist.entries[0]=t67jgmwisnhhysx5sftuojfygu withdrawn"));
        Assert.NotEqual(usual, await TemplateAsync("server.config.storage.max_space=1T"));
        Assert.NotEqual(usual, await TemplateAsync("server.configByOrdinal.3.storage.readonly=true"));
    }

    [Theory]
    [InlineData("type=NodePort,server.expose.host=example.net,server.expose.firstNodePort=31000", "example.net", "nodePort", "31002")]
    [InlineData("type=LoadBalancer,server.expose.host=s{ordinal}.example.net", "s2.example.net", "port", "3457")]
    public async Task An_exposed_server_announces_its_own_Service(string values, string host, string field, string port)
    {
        var objects = await Helm.RenderAsync($"server.expose.{values}");

        var service = objects.Named("Service", "tahoe-server-2");
        Assert.Equal(port, service.Text($"spec/ports/0/{field}"));
        Assert.Equal("tahoe-server-2", (string?)service.At("spec/selector")!["statefulset.kubernetes.io/pod-name"]);
        Assert.Contains($"tub.location = tcp:{host}:{port},", objects.Named("ConfigMap", "tahoe-server").Text("data/tahoe-server-2.cfg"));
    }
}
