using Amazon;
using Amazon.Runtime;
using Amazon.S3;

namespace Tahoe.Backends.S3;

public sealed class S3Options
{
    public required string Bucket { get; init; }

    public string? Prefix { get; init; }

    /// <summary>An S3-compatible store. Null means Amazon's.</summary>
    public Uri? Url { get; init; }

    /// <summary>Null leaves it to the SDK's own sources, or with <see cref="Url"/> means us-east-1.</summary>
    public string? Region { get; init; }

    /// <summary>For shares only: the lock and the marker are small and read often.</summary>
    public string? StorageClass { get; init; }

    /// <summary>Null leaves it to the SDK's own sources.</summary>
    public (string Id, string Secret)? AccessKey { get; init; }

    internal AmazonS3Client CreateClient()
    {
        var configuration = new AmazonS3Config
        {
            MaxErrorRetry = 0,
            BufferSize = 64 * 1024,

            // Other stores reject, or store as data, the checksum trailers. The signature still covers each body's SHA-256.
            RequestChecksumCalculation = RequestChecksumCalculation.WHEN_REQUIRED,
            ResponseChecksumValidation = ResponseChecksumValidation.WHEN_REQUIRED,
        };
        if (Url is not null)
        {
            (configuration.ServiceURL, configuration.ForcePathStyle, configuration.AuthenticationRegion) = (Url.AbsoluteUri, true, Region ?? "us-east-1");
        }
        else if (Region is not null)
        {
            configuration.RegionEndpoint = RegionEndpoint.GetBySystemName(Region);
        }

        return AccessKey is var (id, secret) ? new(new BasicAWSCredentials(id, secret), configuration) : new(configuration);
    }
}
