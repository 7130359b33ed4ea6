using Tahoe.Grid.Tests.Monitoring;

namespace Tahoe.Grid.Tests.Services;

[Collection(typeof(Served))]
public sealed class HelperGraphTests(ServedGrid grid) : MuninTest(grid.Grid.Root)
{
    [Fact]
    public async Task The_helpers_graphs_show_every_one_of_its_figures()
    {
        var (source, data) = ($"env.url {grid.Helper.OpsUrl()}", grid.NewFile(1234));
        await grid.Client.PutAsync(data);
        await grid.Client.PutAsync(data);
        (string Graph, string Field, string Figure)[] lines =
        [
            ("uploads", "active", "active_uploads"), ("uploads", "incoming", "incoming_count"), ("uploads", "encoding", "encoding_count"),
            ("requests", "requests", "upload_requests"), ("requests", "present", "upload_already_present"),
            ("requests", "needed", "upload_need_upload"), ("requests", "resumed", "resumes"),
            ("traffic", "fetched", "fetched_bytes"), ("traffic", "encoded", "encoded_bytes"),
            ("spool", "incoming", "incoming_size"), ("spool", "old_incoming", "incoming_size_old"),
            ("spool", "encoding", "encoding_size"), ("spool", "old_encoding", "encoding_size_old"),
        ];

        var suggested = await MuninRunAsync("", source, "suggest");
        foreach (var graph in lines.GroupBy(line => $"helper_{line.Graph}"))
        {
            var values = await ValuesAsync(graph.Key, source);
            Assert.Contains(graph.Key, suggested);
            foreach (var (_, field, figure) in graph)
            {
                Assert.Equal(await grid.HelperFigureAsync(figure), values[field]);
            }
        }

        Assert.True(await grid.HelperFigureAsync("encoded_bytes") >= data.Length);
    }
}
