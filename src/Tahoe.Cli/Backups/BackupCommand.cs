using System.CommandLine;
using System.Data.Common;
using System.Net;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.LocalFiles;
using Tahoe.Cli.Terminal;
using Tahoe.Core.Caps;

namespace Tahoe.Cli.Backups;

internal sealed class BackupCommand : GatewayCommand
{
    private const int SkippedExitCode = 2;
    private const int NameAttempts = 10;

    private readonly TimeProvider clock = TimeProvider.System;
    private readonly Argument<string> source;
    private readonly Argument<string> target;
    private readonly Option<bool> verbose;
    private readonly Option<bool> ignoreTimes;
    private readonly Option<string[]> exclude;
    private readonly Option<string[]> excludeFrom;
    private readonly Option<bool> excludeVersionControl;

    public BackupCommand()
        : base("backup", "Add a snapshot of a local directory to TO/Archives, and link it as TO/Latest.")
    {
        source = DeclareRequired("FROM", "The local directory.");
        target = DeclareRequired("TO", "A directory in the grid. It is made if absent.");
        verbose = DeclareFlag("--verbose", "Say what happens to each file.", "-v");
        ignoreTimes = DeclareFlag("--ignore-timestamps", "Upload even the files that seem unchanged.");
        exclude = Declare(new Option<string[]>("--exclude") { Description = "Leave out the names that match a shell pattern. May be repeated.", HelpName = "PATTERN" });
        excludeFrom = Declare(new Option<string[]>("--exclude-from-utf-8") { Description = "Read such patterns from a file, one to a line.", HelpName = "FILE" });
        excludeVersionControl = DeclareFlag("--exclude-vcs", "Leave out the files of version control systems, such as .git.");
    }

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var started = clock.GetTimestamp();
        var exclusions = new Exclusions(
        [
            .. line.GetValue(exclude) ?? [],
            .. (line.GetValue(excludeFrom) ?? []).SelectMany(file => ArgumentFiles.LinesOf(LocalPath.Full(file))),
            .. line.GetValue(excludeVersionControl) ? Exclusions.VersionControl : [],
        ]);
        var path = LocalPath.Full(line.GetRequiredValue(source));
        var root = new BackupItem(path, LocalEntry.Find(path, followLinks: true) is { IsDirectory: true } entry ? entry : throw new CommandException($"{Quoting.Quoted(path)} is not a directory."));
        var place = Resolve(line, line.GetRequiredValue(target));
        var archives = await gateway.FindOrMakeDirectoryAsync(place.Child("Archives"), stopping);
        if (!Cap.TryParse(archives, out var cap) || cap is not DirectoryCap { IsWriteable: true })
        {
            throw new CommandException("The target's Archives is not a writeable directory.");
        }

        var items = await TransferProgress.RunAsync(line, async progress =>
        {
            var scanned = BackupItem.Scan(root, exclusions, stopping);
            await StoreAsync(line, gateway, root.Warning is null ? scanned : throw new CommandException($"Nothing was backed up: {root.Warning}"), progress, started, stopping);
            return scanned;
        });
        await ArchiveAsync(gateway, archives, root.Cap!, stopping);
        await gateway.TextAsync(HttpMethod.Put, place.Child("Latest").Target + "?t=uri", new StringContent(root.Cap!), "Error while linking Latest", stopping);
        Summarise(line, items, clock.GetElapsedTime(started));
        return items.Exists(item => item.Cap is null) ? SkippedExitCode : 0;
    }

    private async Task StoreAsync(ParseResult line, GatewayClient gateway, List<BackupItem> items, TransferProgress progress, long started, CancellationToken stopping)
    {
        var directory = DirectoryOf(line);
        directory.Prepare();
        var file = directory.PathOf(BackupDatabase.FileName);
        try
        {
            using var database = new BackupDatabase(file, clock);
            var snapshot = new Snapshot(gateway, database, progress, line.GetValue(verbose) ? Output(line) : TextWriter.Null, trustTimes: !line.GetValue(ignoreTimes));

            // On one terminal, the bar stands in for these lines.
            var counter = progress.IsShown && !Console.IsOutputRedirected ? TextWriter.Null : Output(line);
            await snapshot.StoreAsync(items, cancellation: stopping, finished: count =>
            {
                var elapsed = clock.GetElapsedTime(started);
                progress.Print(counter, $"Backing up {count}/{items.Count}... {(int)elapsed.TotalHours}h {elapsed.Minutes}m {elapsed.Seconds}s elapsed...");
            });
        }
        catch (DbException error)
        {
            throw new CommandException($"{file} cannot be used: {error.Message} Without that file, the next backup reads every file again.");
        }
    }

    // Names go by the second, and a snapshot must never replace another.
    private async Task ArchiveAsync(GatewayClient gateway, string archives, string cap, CancellationToken stopping)
    {
        for (var attempt = 1; ; attempt++)
        {
            var now = clock.GetUtcNow();
            try
            {
                var link = new RemotePath(archives, $"{now:yyyy-MM-dd_HH:mm:ss}Z").Target + "?t=uri&replace=false";
                await gateway.TextAsync(HttpMethod.Put, link, new StringContent(cap), "Error while linking the snapshot", stopping);
                return;
            }
            catch (GatewayException error) when (error.Status == HttpStatusCode.Conflict && attempt < NameAttempts)
            {
                await Task.Delay(TimeSpan.FromMilliseconds(1001 - now.Millisecond), clock, stopping);
            }
        }
    }

    private void Summarise(ParseResult line, List<BackupItem> items, TimeSpan elapsed)
    {
        var (files, directories, output) = (items.FindAll(item => !item.Entry.IsDirectory), items.FindAll(item => item.Entry.IsDirectory), Output(line));
        output.WriteLine($" {Counts(files, "files", "uploaded")}, {Counts(directories, "directories", "created")}");
        if (line.GetValue(verbose))
        {
            output.WriteLine($" {files.Count(item => item.WasChecked)} files checked, {directories.Count(item => item.WasChecked)} directories checked");
        }

        var days = elapsed.Days switch { 0 => "", 1 => "1 day, ", var count => $"{count} days, " };
        output.WriteLine($@" backup done, elapsed time: {days}{elapsed:h\:mm\:ss}");

        static string Counts(List<BackupItem> items, string kind, string verb) =>
            $"{items.Count(item => item is { Cap: not null, WasReused: false })} {kind} {verb} ({items.Count(item => item.WasReused)} reused), {items.Count(item => item.Cap is null)} {kind} skipped";
    }
}
