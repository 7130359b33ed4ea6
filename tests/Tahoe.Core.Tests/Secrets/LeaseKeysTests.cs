using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Core.Text;

namespace Tahoe.Core.Tests.Secrets;

public class LeaseKeysTests
{
    [Fact]
    public void The_renewal_secret_is_the_one_in_the_Tahoe_LAFS_lease_specification()
    {
        var keys = new LeaseKeys(new(Base32.Decode("boity2cdh7jvl3ltaeebuiobbspjmbuopnwbde2yeh4k6x7jioga")));
        var lease = keys.For(StorageIndex.Parse("vrttmwlicrzbt7gh5qsooogr7u"), Base32.Decode("v67jiisoty6ooyxlql5fuucitqiok2ic"));
        Assert.Equal("osd6wmc5vz4g3ukg64sitmzlfiaaordutrez7oxdp5kkze7zp5zq", Base32.Encode(lease.Renew.Bytes));
        Assert.NotEqual(lease.Renew, lease.Cancel);
    }
}
