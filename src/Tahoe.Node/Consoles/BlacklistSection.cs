using Tahoe.Node.Directories;
using Tahoe.Node.Servers;
using Tahoe.Storage.Blacklists;
using Tahoe.Web.Errors;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Node.Consoles;

internal sealed class BlacklistSection(NodeDirectory directory) : IConsoleSection
{
    public string Name => "Blacklist";

    public async Task<Outcome?> ChangeAsync(WebRequest request)
    {
        var (editor, index) = (new BlacklistEditor(directory), TypedIndex.Parse(request.Arguments["index"] ?? ""));
        await (request.Verb switch
        {
            "add" => editor.AddAsync(index, request.Arguments["reason"] ?? "", request.Cancellation),
            "remove" => editor.RemoveAsync(index, request.Cancellation),
            _ => throw WebError.BadRequest("t= must be add or remove."),
        });
        return null;
    }

    public Task<Func<IPage>> ShowAsync(WebRequest request, Outcome? outcome)
    {
        BlacklistLine[]? entries = null;
        try
        {
            entries = [.. new BlacklistEditor(directory).Read().Where(line => line.Index is not null).Reverse()];
        }
        catch (NodeException error)
        {
            outcome = new(error.Message) { IsRefusal = true };
        }

        return Task.FromResult<Func<IPage>>(() => new BlacklistPage(request, outcome, entries));
    }
}
