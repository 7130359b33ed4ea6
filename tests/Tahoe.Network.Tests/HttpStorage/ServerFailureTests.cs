using System.Reflection;
using Tahoe.Core.Addresses;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;
using Tahoe.Network.HttpStorage;

namespace Tahoe.Network.Tests.HttpStorage;

public sealed class ServerFailureTests
{
    public static TheoryData<StorageFailure> Failures => [.. Enum.GetValues<StorageFailure>()];

    [Theory]
    [MemberData(nameof(Failures))]
    public Task Each_failure_crosses_with_its_reason(StorageFailure failure) =>
        WithAsync(() => throw new StorageServerException(failure, "Court order 7."), async client =>
        {
            Func<Task>[] calls = [() => client.ReadAsync(NewShare()), () => client.WriteAsync(NewShare(), 0, [1]), () => client.AllocateAsync(NewShare(), 1)];
            foreach (var call in calls)
            {
                var error = await FailsAsync(failure, call);
                Assert.Equal(failure == StorageFailure.Unauthorized ? "The server does not accept the swissnum." : "Court order 7.", error.Message);
            }
        });

    [Fact]
    public Task A_bug_is_reported_without_its_details() =>
        WithAsync(() => throw new InvalidOperationException("private detail"), async client =>
            Assert.DoesNotContain("detail", (await FailsAsync(StorageFailure.Broken, () => client.GetVersionAsync(Cancellation))).Message));

    [Theory]
    [InlineData(10, StorageFailure.Broken)]
    [InlineData(900_000, StorageFailure.Unavailable)]
    public Task A_share_that_fails_while_it_is_sent_never_looks_whole(int readable, StorageFailure expected) =>
        WithAsync(
            () => Task.FromResult<ShareRead?>(new(1_000_000, new MemoryStream(new byte[readable]))),
            client => FailsAsync(expected, () => client.ReadAsync(NewShare())));

    private static async Task WithAsync(Func<object> answer, Func<HttpStorageClient, Task> test)
    {
        var storage = DispatchProxy.Create<IStorageServer, Faulty>();
        ((Faulty)storage).Answer = answer;
        await using var listener = await ListenAsync(On(0) with { Storage = _ => storage });
        using var client = new HttpStorageClient(new(Certificate.Pin, new("127.0.0.1", listener.Endpoints[0].Port), Swissnum.Create()), new TcpDialer(), TimeProvider.System);
        await test(client);
    }

    public class Faulty : DispatchProxy
    {
        public Func<object> Answer { get; set; } = null!;

        protected override object Invoke(MethodInfo? targetMethod, object?[]? args) => Answer();
    }
}
