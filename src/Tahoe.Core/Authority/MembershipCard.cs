using System.Text;
using Tahoe.Core.Accounts;
using Tahoe.Core.Announcements;
using Tahoe.Core.Text;

namespace Tahoe.Core.Authority;

/// <param name="Key">Signs the next certificate, or logs in.</param>
public sealed record CardCertificate(NodePublicKey Key, CardLimits Limits);

/// <summary>A chain of certificates from a root key to a holder's. Every instance is well signed, and its limits only narrow.</summary>
/// <remarks>It is no secret: using it takes the holder's private key. docs/accounts.md gives the format.</remarks>
public sealed class MembershipCard
{
    internal const int MaxCertificates = 8;

    private const string Prefix = "tahoe-card-v1";
    private const string SignatureField = ",signature=";
    private const int MaxLength = 8192;

    private readonly string text;

    private MembershipCard(string text, NodePublicKey root, IReadOnlyList<CardCertificate> certificates, CardLimits limits, IReadOnlyList<SizeLimit> sizes) =>
        (this.text, Root, Certificates, Limits, Sizes) = (text, root, certificates, limits, sizes);

    public NodePublicKey Root { get; }

    public IReadOnlyList<CardCertificate> Certificates { get; }

    public NodePublicKey Holder => Certificates is [.., var last] ? last.Key : Root;

    /// <summary>The narrowest of each limit.</summary>
    public CardLimits Limits { get; }

    /// <summary>Each size binds the account of the certificate that set it, so a holder cannot multiply it by delegating.</summary>
    public Allowance Allowance => new(Limits.Account!, Sizes, Limits.Index);

    private IReadOnlyList<SizeLimit> Sizes { get; }

    /// <exception cref="FormatException">The limits name no account.</exception>
    public static MembershipCard Issue(NodeKey root, NodePublicKey holder, CardLimits limits) => Begin(root.PublicKey).Delegate(root, holder, limits);

    /// <summary>Ignores white space, which mail may add.</summary>
    /// <exception cref="FormatException">It says what is wrong with the form, a signature or a limit.</exception>
    public static MembershipCard Parse(string text)
    {
        if (text.Length > MaxLength || string.Concat(text.Where(letter => !char.IsWhiteSpace(letter))).Split('/') is not [Prefix, var root, _, ..] parts)
        {
            throw new FormatException($"A membership card is one line that starts with {Prefix}/.");
        }

        return parts[2..].Aggregate(Begin(NodePublicKey.Parse(root)), (card, certificate) => card.Extend(certificate));
    }

    /// <exception cref="FormatException">The signer is not the holder, a limit would widen, or the chain is full.</exception>
    public MembershipCard Delegate(NodeKey signer, NodePublicKey holder, CardLimits limits)
    {
        var body = Spell(new(holder, limits));
        return signer.PublicKey == Holder
            ? Extend(body + SignatureField + Base32.Encode(signer.Sign(Signed(body))))
            : throw new FormatException($"Only the card's holder, {Holder}, can delegate it.");
    }

    public override string ToString() => text;

    private static MembershipCard Begin(NodePublicKey root) => new($"{Prefix}/{root}", root, [], new(), []);

    private static string Spell(CardCertificate certificate) => $"key={certificate.Key}{certificate.Limits.Spell()}";

    /// <returns>Null unless it is spelled as this program would. So a field that it does not know, which may be a limit, is never ignored.</returns>
    private static CardCertificate? Read(string body)
    {
        try
        {
            var fields = body.Split(',').Select(field => field.Split('=')).ToDictionary(pair => pair[0], pair => pair[^1]);
            var certificate = new CardCertificate(NodePublicKey.Parse(fields.GetValueOrDefault("key", "")), CardLimits.Read(fields));
            return Spell(certificate) == body ? certificate : null;
        }
        catch (Exception error) when (error is FormatException or OverflowException or ArgumentException)
        {
            return null;
        }
    }

    // All that comes before is signed too, which fixes a certificate's place in this one chain.
    private byte[] Signed(string body) => Encoding.ASCII.GetBytes($"{text}/{body}");

    private MembershipCard Extend(string signed)
    {
        FormatException Fault(string what) => new($"Certificate {Certificates.Count + 1} of the card {what}.");

        if (Certificates.Count == MaxCertificates)
        {
            throw new FormatException($"A card has at most {MaxCertificates} certificates.");
        }

        if (signed.Split(SignatureField) is not [var body, var encoded] || Read(body) is not { } certificate || !Base32.TryDecode(encoded, out var signature))
        {
            throw Fault("is malformed");
        }

        if (!Holder.Verify(Signed(body), signature))
        {
            throw Fault("is not signed by the key before it, for this place in the chain");
        }

        var limits = Limits.WidenedBy(certificate.Limits) is { } widened ? throw Fault($"goes beyond {widened}") : Limits.Then(certificate.Limits);
        var account = limits.Account ?? throw Fault("names no account");
        return new($"{text}/{signed}", Root, [.. Certificates, certificate], limits, certificate.Limits.Size is { } size ? [.. Sizes, new(account, size)] : Sizes);
    }
}
