using CsCheck;
using Tahoe.Core.Secrets;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Containers;

namespace Tahoe.Storage.Tests.Containers;

public sealed class ContainerPropertyTests
{
    private static readonly Secret Enabler = new(Sample.Bytes(32));

    [Fact]
    public void Any_header_is_read_back_at_its_own_length_only() => Gen.Select(Gen.OneOf(Gen.Long[0, 200_000], Gen.Long[0, 1L << 52]), Gen.Bool).ForMany((length, isMutable) =>
    {
        var header = ContainerHeader.For(length, isMutable ? Enabler : null);
        Assert.Equal([null, header, null], Enumerable.Range(-1, 3).Select(error => ContainerHeader.Parse(header.ToBytes(), ContainerHeader.ContainerLength(length) + error)));
    });

    [Fact]
    public void Damage_to_a_container_of_ours_never_goes_unnoticed()
    {
        var (header, data) = (ContainerHeader.For(100, Enabler), Sample.Bytes(100));
        byte[] sample = [.. header.ToBytes(), .. data, .. System.IO.Hashing.Crc32.Hash(data).Reverse()];

        Seeded.Mutate(sample, bytes =>
        {
            var isSound = IsSoundAsync(bytes).GetAwaiter().GetResult();
            Assert.Equal(bytes.SequenceEqual(sample), isSound);
            return isSound;
        });
    }

    [Theory]
    [InlineData("immutable-v1")]
    [InlineData("immutable-v2")]
    [InlineData("mutable-v1")]
    [InlineData("mutable-v2")]
    public void A_damaged_container_of_Python_Tahoes_is_refused_or_read_within_its_bounds(string name)
    {
        var sample = File.ReadAllBytes(Path.Join(AppContext.BaseDirectory, "Containers", "Fixtures", name));

        // Most of a container is data, so its header gets rounds of its own.
        foreach (var length in new[] { 12, PythonContainerHeader.MaxLength, sample.Length })
        {
            Seeded.Mutate(sample[..length], start => IsSoundAsync([.. start, .. sample[length..]]).GetAwaiter().GetResult(), rounds: 700);
        }
    }

    private static async Task<bool> IsSoundAsync(byte[] bytes)
    {
        if (await ContainerInspector.OpenAsync(new Blob(bytes), default) is not { } container)
        {
            return false;
        }

        Assert.Equal(container.DataLength, (await container.ReadAsync(0, int.MaxValue, default)).Length);
        Assert.InRange((await container.ReadLeaseEndsAsync(default)).Count, 0, bytes.Length / PythonContainerHeader.ImmutableLeaseLength);
        return await container.FindDamageAsync(default) is null;
    }

    /// <summary>A read past its end throws.</summary>
    private sealed class Blob(byte[] bytes) : IBlobReader
    {
        public long Length => bytes.Length;

        public ValueTask ReadAsync(long offset, Memory<byte> buffer, CancellationToken cancellation)
        {
            bytes.AsMemory(checked((int)offset), buffer.Length).CopyTo(buffer);
            return default;
        }

        public ValueTask DisposeAsync() => default;
    }
}
