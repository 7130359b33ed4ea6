using Tahoe.Foolscap.Tubs;
using Tahoe.Network.Introducer;
using Tahoe.Node.Directories;
using Tahoe.Node.Pages;
using Tahoe.Node.Running;

namespace Tahoe.Node.Introducers;

/// <summary>Makes a node an introducer. It provides the <see cref="AnnouncementBoard"/>.</summary>
internal static class IntroducerPart
{
    // Where old versions of Python Tahoe kept it, open to other users.
    private const string OldFurlFile = "introducer.furl";

    public static Task AddAsync(NodeContext node, CancellationToken cancellation)
    {
        if (node.Directory.Read(NodeDirectory.IntroducerFurlFile) is null && node.Directory.Read(OldFurlFile) is { } old)
        {
            node.Directory.Write(NodeDirectory.IntroducerFurlFile, old);
            File.Delete(node.Directory.PathOf(OldFurlFile));
        }

        var furl = node.KeepFurl(NodeDirectory.IntroducerFurlFile, "an introducer");
        var board = node.Provide(new AnnouncementBoard(node.Clock, node.Logs));
        node.Offer(IntroducerService.Create(board, furl.Swissnum));
        node.Find<FoolscapListener>()!.OfferIntroducer(board, furl.Swissnum);
        NodeSite.Add(node, "Introducer", request => IntroducerRoute.SendAsync(request, board));
        return Task.CompletedTask;
    }
}
