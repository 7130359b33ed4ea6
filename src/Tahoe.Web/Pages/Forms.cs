using Tahoe.Core.Caps;

namespace Tahoe.Web.Pages;

/// <summary>The parts that several pages share.</summary>
internal static class Forms
{
    public static Html FileField { get; } = Html.Of($"""<label>File <input type="file" name="file" required></label>""");

    public static Html FormatField { get; } = Html.Of(
        $"""<label>Format <select name="format"><option value="chk">Immutable</option><option>SDMF</option><option>MDMF</option></select></label>""");

    public static string AddressOf(Cap cap) => $"/uri/{Uri.EscapeDataString(cap.Text)}{(cap is DirectoryCap ? "/" : "")}";

    public static Html Hidden(string name, string value) => Html.Of($"""<input type="hidden" name="{name}" value="{value}">""");

    public static Html Text(string name, string label, string value = "") => Html.Of($"""<label>{label} <input name="{name}" value="{value}" required></label>""");

    public static Html Tick(string name, string label) => Html.Of($"""<label><input type="checkbox" name="{name}" value="true"> {label}</label>""");

    public static Html Post(string action, string verb, string button, params Html[] fields) => Html.Of($"""
        <form method="post" action="{action}" enctype="multipart/form-data">{Hidden("t", verb)}{Html.Each(fields, field => field)} <button>{button}</button></form>
        """);

    /// <summary>A form that returns to the directory that it changed.</summary>
    public static Html Change(string directory, string verb, string button, params Html[] fields) => Post(directory, verb, button, [Hidden("when_done", directory), .. fields]);

    /// <summary>Leaves out the rows that have no value.</summary>
    public static Html Facts(params IEnumerable<(string Name, object? Value)> facts) =>
        Html.Of($"<dl>{Html.Each(facts.Where(fact => fact.Value is not null), fact => Html.Of($"<dt>{fact.Name}</dt><dd>{fact.Value}</dd>"))}</dl>");

    public static Html Table<T>(string[] headings, IEnumerable<T> rows, Func<T, object?[]> cells) => Html.Of($"""
        <table><tr>{Html.Each(headings, heading => Html.Of($"<th>{heading}</th>"))}</tr>
        {Html.Each(rows, row => Html.Of($"<tr>{Html.Each(cells(row), cell => Html.Of($"<td>{cell}</td>"))}</tr>"))}</table>
        """);

    public static Html Link(string address, string text) => Html.Of($"""<a href="{address}" rel="noreferrer">{text}</a>""");
}
