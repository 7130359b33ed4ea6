using Tahoe.Core.Caps;
using Tahoe.Core.Shares;
using Tahoe.Core.Statistics;
using Tahoe.Web.Welcome;

namespace Tahoe.Web;

public sealed record WebApiOptions
{
    public required Func<GridStatus> Status { get; init; }

    /// <summary>The <c>chk_upload_helper.*</c> figures. Null on a node that is no upload helper.</summary>
    public Func<NodeFigures>? HelperFigures { get; init; }

    /// <summary>Why an object is blacklisted, or null if it is not.</summary>
    public Func<StorageIndex, string?> Prohibition { get; init; } = _ => null;

    /// <summary>The format of a new directory, unless the request names one.</summary>
    public MutableFormat DirectoryFormat { get; init; }

    /// <summary>The folder behind <c>/static</c>.</summary>
    public string? StaticDirectory { get; init; }

    /// <summary>Where the files of a posted form wait, encrypted and nameless.</summary>
    public string SpoolDirectory { get; init; } = Path.GetTempPath();
}
