using System.Text;
using System.Text.Json;
using CsCheck;
using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Client.Directories;
using Tahoe.Core.Caps;
using Tahoe.Core.Text;

namespace Tahoe.Client.Tests.Directories;

public class DirectoryFormatTests
{
    private const string Child = "URI:SSK:mnrwgy3dmnrwgy3dmnrwgy3dmm:mztgmztgmztgmztgmztgmztgmztgmztgmztgmztgmztgmztgmzta";

    private static readonly MutableWriteCap File = new(MutableFormat.Sdmf, new("wwwwwwwwwwwwwwww"u8), default);
    private static readonly DirectoryCap Writeable = new(File), Immutable = new(new LiteralCap([]));

    [Fact]
    public void An_immutable_directory_has_the_bytes_that_Python_Tahoe_gives_it()
    {
        var metadata = Metadata("""{"b":[1,2.5e-07,null,"ü\u000A\/\u007F\uD800"],"a":{ },"big":1000000000000000000000000000000}""");

        var packed = DirectoryTable.Pack([new("\U0001F642", Target("URI:LIT:me"), metadata), new("\uff21", LinkTarget.Parse("", null, "x:r"), LinkMetadata.Empty)], null);

        Assert.Equal("""20:3:Ａ,3:x:r,0:,2:{},,127:4:🙂,10:URI:LIT:me,0:,99:{"b": [1, 2.5e-07, null, "\u00fc\n/\u007f\ud800"], "a": {}, "big": 1000000000000000000000000000000},,""", Encoding.UTF8.GetString(packed));
    }

    [Fact]
    public void A_mutable_directory_has_the_bytes_that_Python_Tahoe_gives_it()
    {
        var python = Convert.FromBase64String(
            "NzU6MTpmLDEwOlVSSTpMSVQ6bWUsNDg60F9zigQ7hAS3SVzLXVUBhtvVfpaLmmEwLKG3R8flWnZxBF/7smKLk1pM0/aMDlEyLDI6e30sLDI0NDoyOsOpLDkwOlVSSTpTU0"
            + "stUk86b2R0NzM1Z2dyZGQ3b2d4N2Vsem1lc25hMzQ6bXp0Z216dGdtenRnbXp0Z216dGdtenRnbXp0Z216dGdtenRnbXp0Z216dGdtenRnbXp0YSwxMzU6cntpktVkd/Xe"
            + "4Z/PK+Yi44A+Y3oAEkqs5CfG8XZdsUpFCtzrHFyKwyB3uvohcIeRzaTRR/UxL++q5qeweTnlB+u+uA6+GZm1pKso1U8/2hioImgBcrp96wkp2+g3r6JChIUNWJHsnXzHy0"
            + "8/drx4LtQNVo++WEhj2MUU2WE2bJGxRzw2qodkLDI6e30sLA==");

        Assert.Equal(python, DirectoryTable.Pack([new("e\u0301", Target(Child), LinkMetadata.Empty), new("f", Target("URI:LIT:me"), LinkMetadata.Empty)], File.WriteKey));
        Assert.Equal(Child, Table(Writeable, python).Find("\u00e9")!.Target.WriteText);
        Assert.Null(Table(Writeable.ReadOnly, python).Find("\u00e9")!.Target.WriteText);
    }

    [Fact]
    public void Names_are_normalised_as_ICU_does_it()
    {
        Assert.Equal("\u00e9", "e\u0301".Normalize());
        var letter = Gen.OneOf(Gen.Char['a', '\u036f'], Gen.Char['\u0300', '\u0345'], Gen.Char['\u0915', '\u095f'], Gen.Char['\u1100', '\u11c2'], Gen.Char['\u1e00', '\u1fff'], Gen.Char['\u3041', '\u309a']);

        Gen.String[letter, 0, 8].ForMany(name => Assert.Equal(name.Normalize(), ChildName.Normalize(name)), rounds: 20_000);
    }

    [Fact]
    public void Any_run_of_edits_agrees_with_a_dictionary() => Gen.Select(Gen.String[Gen.Char['a', 'c'], 0, 2], Gen.Bool).Array[0, 5].Array[0, 8].ForMany(batches =>
    {
        var (content, model) = (Array.Empty<byte>(), new SortedDictionary<string, string>(StringComparer.Ordinal));
        foreach (var (number, batch) in batches.Index())
        {
            var edit = new DirectoryEdit(Table(Writeable, content), default, isRetry: false);
            foreach (var (name, remove) in batch)
            {
                if (remove && edit.Has(name))
                {
                    edit.Remove(edit.Require(name));
                    model.Remove(name);
                }
                else
                {
                    edit.Set(new(name, Target(model[name] = new LiteralCap([(byte)number]).Text)), Replace.Anything);
                }
            }

            content = edit.Pack() ?? content;
        }

        Assert.Equal(model.ToArray(), Table(Writeable, content).Links.Select(link => KeyValuePair.Create(link.Name, link.Target.Text)));
    });

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_damaged_directory_is_refused_or_can_be_listed_and_edited(bool isMutable)
    {
        var metadata = Metadata("""{"no-write": 0, "content-encoding": "gzip", "ctime": 1.5e3, "tahoe": {"linkcrtime": [null, "\u00fc"]}}""");
        Link[] links = [new("e\u0301", Target(isMutable ? Child : "URI:LIT:me"), metadata), new("z", LinkTarget.Parse("", null, "x:r"), metadata)];
        var cap = isMutable ? Writeable : Immutable;

        Seeded.Mutate(DirectoryTable.Pack(links, isMutable ? File.WriteKey : null), content => Seeded.Survives<MalformedFileException>(() =>
        {
            Assert.All(Table(cap.ReadOnly, content).Links, link => Assert.Null(link.Target.WriteText));
            var table = Table(cap, content);
            foreach (var link in table.Links)
            {
                Assert.Equal(link.Target.Text, table.Find(link.Name)!.Target.Text);
                Assert.Equal(link.Metadata.IsGzipped, link.Metadata.Stamped(link.Metadata, null, default).IsGzipped);
                Assert.Equal(JsonValueKind.Object, LinkMetadata.From(link.Metadata.Parse()).Parse().ValueKind);
            }
        }));
    }

    [Fact]
    public void Links_that_cannot_be_read_or_are_oddly_written_survive_an_edit_byte_for_byte()
    {
        byte[][] odd = [Raw("bad", "URI:CHK:cut", "{}"), Raw("e\u0301", "URI:LIT:me  ", """{"n":NaN,  "s": "NaN"}"""), Raw("junk", "URI:LIT:me", """{}, "rw_uri": "x" """)];
        var table = Table(Writeable, [.. odd[1], .. odd[2], .. odd[0]]);
        var edit = new DirectoryEdit(table, default, isRetry: false);

        edit.Set(new("new", Target("URI:LIT:me")), Replace.Nothing);

        Assert.Equal(["junk {}", "\u00e9 {\"n\":null,  \"s\": \"NaN\"}"], table.Links.Select(link => $"{link.Name} {Encoding.UTF8.GetString(link.Metadata.Json.Span)}"));
        Assert.All(odd, link => Assert.True(edit.Pack().AsSpan().IndexOf(link) >= 0));
    }

    [Fact]
    public void An_immutable_directory_hides_mutable_children_and_marks_unknown_ones()
    {
        var table = Table(Immutable, [.. Raw("a", Cap.Parse(Child).ReadOnly!.Text, "{}"), .. Raw("b", "ro.x:r", "{}")]);

        Assert.Equal("imm.x:r", Assert.Single(table.Links).Target.Text);
    }

    [Theory]
    [InlineData("junk")]
    [InlineData("99:1:a,0:,0:,2:{},,")]
    [InlineData("10:1:a,0:,0:,,")]
    [InlineData("16:1:a,0:,1:w,2:{},,")]
    public void What_is_not_a_directory_is_refused(string content) => Assert.Throws<MalformedFileException>(() => Table(Immutable, Encoding.UTF8.GetBytes(content)));

    [Theory]
    [InlineData("{}", null, """{"tahoe": {"linkcrtime": 1.5, "linkmotime": 1.5}}""")]
    [InlineData("""{"ctime": 1, "k": 1.10}""", null, """{"ctime": 1, "k": 1.10, "tahoe": {"linkcrtime": 1, "linkmotime": 1.5}}""")]
    [InlineData("""{"k": 1, "tahoe": {"x": 0, "linkcrtime": 1, "linkmotime": 1}}""", """{"\ud800": 2, "tahoe": 3}""", """{"\ud800": 2, "tahoe": {"x": 0, "linkcrtime": 1, "linkmotime": 1.5}}""")]
    public void Setting_a_link_keeps_its_creation_time(string before, string? given, string after)
    {
        var edit = new DirectoryEdit(Table(Writeable, Raw("f", "URI:LIT:me", before)), DateTimeOffset.UnixEpoch.AddSeconds(1.5), isRetry: false);

        edit.Set(new("f", Target("URI:LIT:mi"), given is null ? null : Metadata(given)), Replace.Anything);

        Assert.Equal(after, Encoding.UTF8.GetString(Table(Writeable, edit.Pack()!).Find("f")!.Metadata.Json.Span));
    }

    [Fact]
    public void A_retry_accepts_its_own_earlier_change_but_not_a_rivals()
    {
        var edit = new DirectoryEdit(Table(Writeable, Raw("f", "URI:LIT:me", "{}")), default, isRetry: true);

        Assert.Null(edit.Remove(new Link("gone", new(new LiteralCap([])), LinkMetadata.Empty)));
        edit.Set(new("f", Target("URI:LIT:me")), Replace.Nothing);
        Assert.Throws<DirectoryException>(() => edit.Set(new("f", Target("URI:LIT:mi")), Replace.Nothing));
    }

    [Theory]
    [InlineData("x:w", null)]
    [InlineData("x:w", "imm.x:r")]
    [InlineData("x:w", Child)]
    [InlineData(null, "ro." + Child)]
    [InlineData("imm." + Child, null)]
    public void Caps_that_could_give_readers_the_power_to_write_are_refused(string? write, string? read) =>
        Assert.Throws<DirectoryException>(() => LinkTarget.Parse("name", write, read));

    private static LinkTarget Target(string cap) => new(Cap.Parse(cap));

    private static LinkMetadata Metadata(string json) => LinkMetadata.From(JsonElement.Parse(json));

    private static DirectoryTable Table(DirectoryCap cap, byte[] content) => new(cap, content, NullLogger.Instance);

    private static byte[] Raw(string name, string cap, string metadata) =>
        Netstring.Encode([.. new[] { name, cap, "", metadata }.SelectMany(field => Netstring.Encode(Encoding.UTF8.GetBytes(field)))]);
}
