using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Core.Accounts;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Core.Shares;
using Tahoe.Node.Cards;
using Tahoe.Node.Configuration;

namespace Tahoe.Cli.Authority;

internal sealed class DelegateCommand : TahoeCommand
{
    private readonly Argument<string> holder;
    private readonly Option<string> keyFile;
    private readonly Option<string> cardFile;
    private readonly Option<string> account;
    private readonly Option<string> size;
    private readonly Option<string> expires;
    private readonly Option<string> server;
    private readonly Option<string> index;

    public DelegateCommand()
        : base("delegate", "Print a card for another key: a new one signed by a root, or a narrower copy of one that you hold.")
    {
        Option<string> Text(string name, string helpName, string description) => Declare(new Option<string>(name) { Description = description, HelpName = helpName });

        holder = DeclareRequired("KEY", "The new holder's public key, as in their node.pubkey.");
        keyFile = Text("--key", "FILE", "The private key that signs [default: this node's].");
        cardFile = Text("--card", "FILE", "The card to extend [default: with --key none, which makes the key a root; otherwise this node's].");
        account = Text("--account", "ID", "The account, such as 1.4. A root must name one.");
        size = Text("--size", "SIZE", "The most that the account may lease on each server, such as 5GB.");
        expires = Text("--expires", "WHEN", "A date such as 2031-01-31, or a duration such as '90 days'.");
        server = Text("--server", "KEY", "The only server on which it works, by its id or public key.");
        index = Text("--storage-index", "INDEX", "The only file that it may touch.");
    }

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        T? Read<T>(Option<string> option, Func<string, T?> parse) => line.GetValue(option) is { } text ? Inputs.Read(option.Name, text, parse) : default;

        var now = TimeProvider.System.GetUtcNow();
        var limits = new CardLimits(
            Read(account, AccountId.Parse),
            Read<long?>(size, text => Quantities.Size(text)),
            Read<DateTimeOffset?>(expires, text => Quantities.Moment(text, now) is var moment && moment > now ? moment : throw new FormatException("It has already passed.")),
            Read(server, text => NodePublicKey.TryFromServerId(text, out var key) ? key : NodePublicKey.Parse(text)),
            Read<StorageIndex?>(index, text => StorageIndex.Parse(text)));
        var to = Inputs.Read("KEY", line.GetRequiredValue(holder), NodePublicKey.Parse);
        var node = line.GetValue(keyFile) is null ? AuthorityCommand.HolderOf(line) : null;
        var signer = node?.Key ?? Read(keyFile, AuthorityKeyFile.Read)!;
        var held = line.GetValue(cardFile) is { } path ? await AuthorityCommand.ReadCardAsync(path, stopping) : node is null ? null : Choose(node.Read().Cards, limits, now);
        if (held?.Limits.Expires <= now)
        {
            throw new CommandException("The card has expired.");
        }

        try
        {
            Console.WriteLine(held?.Delegate(signer, to, limits) ?? MembershipCard.Issue(signer, to, limits));
            return 0;
        }
        catch (FormatException error)
        {
            throw new CommandException(error.Message);
        }
    }

    private static MembershipCard Choose(IEnumerable<MembershipCard> cards, CardLimits wanted, DateTimeOffset now) =>
        cards.Where(card => !(card.Limits.Expires <= now) && (wanted.Server is null || (card.Limits.Server ?? wanted.Server) == wanted.Server)).ToList() switch
        {
            [var only] => only,
            [] => throw new CommandException("This node holds no card to delegate. To sign as a root, give --key."),
            _ => throw new CommandException("This node holds several cards. Choose with --server for a friend's, or with --card."),
        };
}
