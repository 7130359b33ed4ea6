using Microsoft.Extensions.Logging;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.Identity;
using Tahoe.Network.Listening;
using Tahoe.Node.Configuration;
using Tahoe.Node.Connections;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;
using Tahoe.Node.Monitoring;

namespace Tahoe.Node.Running;

/// <summary>What the parts of a starting node share.</summary>
internal sealed class NodeContext
{
    private readonly Dictionary<Type, object> provided = [];
    private readonly List<Func<CancellationToken, Task>> afterListening = [];

    public NodeContext(NodeDirectory directory, NodeConfiguration configuration, TubAddress address, NodeLifetime lifetime, ILoggerFactory logs)
    {
        (Directory, Configuration, Address, Lifetime, Logs) = (directory, configuration, address, lifetime, logs);
        Dialer = ConnectionSettings.Dialer(configuration);
        Certificate = NodeIdentity.LoadCertificate(directory, Clock);
        Tub = new(Certificate, address.Endpoints);
        Statistics = new(Clock, logs.CreateLogger<NodeStatistics>());
        Health = new(Clock, logs.CreateLogger<NodeHealth>());
    }

    public NodeDirectory Directory { get; }

    public NodeConfiguration Configuration { get; }

    public TubAddress Address { get; }

    public NodeLifetime Lifetime { get; }

    public ILoggerFactory Logs { get; }

    public TimeProvider Clock { get; } = TimeProvider.System;

    public NodeCertificate Certificate { get; }

    /// <summary>Parts add their figures to it.</summary>
    public NodeStatistics Statistics { get; }

    /// <summary>Parts add what readiness depends on.</summary>
    public NodeHealth Health { get; }

    public NodeKey Key => field ??= NodeIdentity.LoadKey(Directory);

    /// <summary>Opens every connection to another node, directly or through a proxy.</summary>
    public IDialer Dialer { get; }

    /// <summary>What tub.port is to serve. Parts add to it.</summary>
    public TubListenerOptions Tub { get; set; }

    /// <summary>Leaves something for later parts to <see cref="Find"/>.</summary>
    public T Provide<T>(T value)
        where T : class
    {
        provided.Add(typeof(T), value);
        return value;
    }

    public T? Find<T>()
        where T : class => (T?)provided.GetValueOrDefault(typeof(T));

    /// <summary>Defers a step until every part is added and tub.port listens. The ready line waits for it.</summary>
    public void AfterListening(Func<CancellationToken, Task> step) => afterListening.Add(step);

    /// <summary>The address of one of this node's services. Its file keeps the swissnum, and follows tub.location.</summary>
    /// <param name="service">Completes the sentence "tub.port is disabled, but ... needs it".</param>
    public Furl KeepFurl(string file, string service)
    {
        if (Address.Endpoints is [])
        {
            throw Configuration.Error(NodeSettings.TubPort, $"is {NodeSettings.Disabled}, but {service} needs it.");
        }

        Furl Here(Swissnum swissnum) => new(Certificate.TubId, Address.Hints, swissnum);
        var furl = Here(Directory.ReadOrCreate(file, () => Here(Swissnum.Create()).Reveal(), Furl.Parse, FurlForm.Accepted).Swissnum);
        Directory.Write(file, furl.Reveal());
        return furl;
    }

    /// <summary>The address of a node that is only one service. It is kept under private/, with a copy to hand out in <paramref name="file"/>.</summary>
    public Furl PublishFurl(string file, string service)
    {
        // Python Tahoe's services had only the outer file.
        var kept = $"private/{file}";
        if (Directory.Read(kept) is null && Directory.Read(file) is { } old)
        {
            Directory.Write(kept, old);
        }

        var furl = KeepFurl(kept, service);
        if (Directory.Read(file) != furl.Reveal())
        {
            DurableFile.Write(Directory.PathOf(file), furl.Reveal() + "\n", secret: true);
        }

        return furl;
    }

    /// <summary>The way to the service that a setting names, or null if it names none.</summary>
    public ServiceLink? LinkTo(Setting<Furl?> setting, string name, string meanwhile) =>
        Configuration.Get(setting) is { } furl ? Lifetime.OwnDisposable(new ServiceLink(name, meanwhile, furl, Certificate, Dialer, Clock, Logs)) : null;

    /// <summary>For a value that is valid, but will not do what its writer expects.</summary>
    public void Warn(Setting setting, string problem) => Logs.ConfigurationWarning(Configuration.Error(setting, problem).Message);

    public void Offer(ControlService service) => Tub = Tub with { Services = [.. Tub.Services, service] };

    /// <summary>Opens a port for as long as the node runs, and blames <paramref name="setting"/> if that fails.</summary>
    public async Task<T> ListenAsync<T>(Setting setting, Task<T> starting)
        where T : IAsyncDisposable
    {
        try
        {
            return Lifetime.Own(await starting);
        }
        catch (IOException error)
        {
            throw Configuration.Error(setting, $"cannot be used: {error.Message}");
        }
    }

    public async Task OpenAsync(CancellationToken cancellation)
    {
        if (Tub.Endpoints is not [])
        {
            await ListenAsync(NodeSettings.TubPort, TubListener.StartAsync(Tub, Clock, Logs, cancellation));
        }

        foreach (var step in afterListening)
        {
            await step(cancellation);
        }
    }
}
