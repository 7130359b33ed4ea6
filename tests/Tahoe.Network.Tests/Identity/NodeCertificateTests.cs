using Microsoft.Extensions.Time.Testing;
using Tahoe.Core.Addresses;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;
using Tahoe.Network.HttpStorage;
using Tahoe.Network.Identity;

namespace Tahoe.Network.Tests.Identity;

public sealed class NodeCertificateTests
{
    [Fact]
    public void Python_Tahoes_certificate_keeps_its_names()
    {
        Assert.Equal("vsmoiadrx3kxmep3qkicg5nysflkgzkb", PythonCertificate.TubId.ToString());
        Assert.Equal("FUdWnnEUsH15wae5ythE_LjM2oFhIT6SUv-MDGkOVsg", PythonCertificate.Pin.ToString());
    }

    [Fact]
    public async Task A_version_1_certificate_and_an_expired_one_both_serve()
    {
        var expired = NodeCertificate.FromPem(NodeCertificate.CreatePem(new FakeTimeProvider(new(1910, 1, 1, 0, 0, 0, TimeSpan.Zero))));
        foreach (var certificate in new[] { PythonCertificate, expired })
        {
            await using var listener = await ListenAsync(On(0, certificate) with { Storage = _ => null });
            using var client = new HttpStorageClient(new(certificate.Pin, new("127.0.0.1", listener.Endpoints[0].Port), Swissnum.Create()), new TcpDialer(), TimeProvider.System);

            // Only a finished handshake gets as far as the swissnum.
            await FailsAsync(StorageFailure.Unauthorized, () => client.GetVersionAsync(Cancellation));
        }
    }

    [Fact]
    public void A_damaged_file_is_refused_or_keeps_its_key() => Seeded.Mutate(
        File.ReadAllText(Path.Join(AppContext.BaseDirectory, "Identity", "python-node.pem")),
        pem => Seeded.Survives<FormatException>(() => Assert.Equal(PythonCertificate.Pin, NodeCertificate.FromPem(pem).Pin)),
        rounds: 300);

    [Fact]
    public void A_certificate_needs_its_own_key()
    {
        var certificate = Certificate.Context.TargetCertificate.ExportCertificatePem();
        var other = NodeCertificate.CreatePem(TimeProvider.System);

        Assert.All(["", certificate, $"{certificate}\n{other}"], pem => Assert.Throws<FormatException>(() => NodeCertificate.FromPem(pem)));
    }
}
