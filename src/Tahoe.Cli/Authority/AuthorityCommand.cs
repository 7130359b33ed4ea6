using System.CommandLine;
using System.Globalization;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.Terminal;
using Tahoe.Core.Authority;
using Tahoe.Node.Cards;

namespace Tahoe.Cli.Authority;

internal sealed class AuthorityCommand : Command
{
    public AuthorityCommand()
        : base("authority", "Make, read and hold membership cards, with which clients log in to servers.")
    {
        Add(new CreateCommand());
        Add(new DelegateCommand());
        Add(new DumpCommand());
        Add(new AddCommand());
    }

    public static async Task<MembershipCard> ReadCardAsync(string? path, CancellationToken stopping) =>
        Inputs.Read("The card", await Inputs.ReadTextAsync(path, "Card: ", stopping), MembershipCard.Parse);

    public static CardHolder HolderOf(ParseResult line) => new(CommandLine.DirectoryOf(line), Console.Error.WriteLine);

    private sealed class CreateCommand : TahoeCommand
    {
        private readonly Argument<string> file;

        public CreateCommand()
            : base("create", "Make an account manager's key, and print the public half for 'tahoe account trust'.") =>
            file = DeclareRequired("FILE", "Where to keep the private key.");

        protected override Task<int> RunAsync(ParseResult line, CancellationToken stopping)
        {
            Console.WriteLine(AuthorityKeyFile.Create(line.GetRequiredValue(file)));
            return Task.FromResult(0);
        }
    }

    private sealed class AddCommand : TahoeCommand
    {
        private readonly Argument<string?> file;

        public AddCommand()
            : base("add", "Give this node a card, with which it then logs in by itself.") => file = DeclareOptional("FILE", "Holds the card [default: standard input].");

        protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
        {
            var (holder, card) = (HolderOf(line), await ReadCardAsync(line.GetValue(file), stopping));
            holder.Add(card);
            Output(line).WriteLine($"Added a card for account {card.Limits.Account}.");
            return 0;
        }
    }

    private sealed class DumpCommand : TahoeCommand
    {
        private readonly Argument<string?> file;

        public DumpCommand()
            : base("dump", "Check a card and explain it, or show this node's key, cards and friends.") =>
            file = DeclareOptional("FILE", "Holds the card, or is - for standard input.");

        protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
        {
            var output = Output(line);
            if (line.GetValue(file) is { } path)
            {
                Explain(output, await ReadCardAsync(path, stopping));
                return 0;
            }

            var holder = HolderOf(line);
            var (cards, friends) = holder.Read();
            output.WriteLine($"This node's key: {holder.Key.PublicKey}");
            foreach (var card in cards)
            {
                output.WriteLine(friends.FirstOrDefault(friend => friend.Offer.Card == card) is { } friend ? $"\nFrom your friend {Quoting.Quoted(friend.Name)}" : "");
                Explain(output, card);
            }

            return 0;
        }

        private static void Explain(TextWriter output, MembershipCard card)
        {
            output.WriteLine($"Root: {card.Root}");
            foreach (var (position, (key, limits)) in card.Certificates.Index())
            {
                output.WriteLine($"  {position + 1}. to {key}: {Describe(limits)}");
            }

            output.WriteLine($"Allows: {Describe(card.Limits)}{(card.Limits.Expires <= TimeProvider.System.GetUtcNow() ? " (expired)" : "")}");
        }

        private static string Describe(CardLimits limits) => new[]
        {
            limits.Account is { } account ? $"account {account}" : null,
            limits.Size is { } size ? $"up to {size:N0} bytes" : null,
            limits.Expires?.UtcDateTime.ToString("'until' yyyy-MM-dd'T'HH:mm:ss'Z'", CultureInfo.InvariantCulture),
            limits.Server is { } server ? $"only on server {server.ServerId}" : null,
            limits.Index is { } index ? $"only storage index {index}" : null,
        }.OfType<string>().ToList() is [_, ..] parts ? string.Join("; ", parts) : "no further limit";
    }
}
