namespace Motley.Cli.Attaching;

/// <summary>A way from a block device to an NBD export.</summary>
internal interface IRoute
{
    /// <summary>Has the kernel choose a free device, and connects it. A failure leaves nothing behind.</summary>
    Task<Attachment> ConnectAsync(Export export);

    /// <summary>What tells a device's present use from its earlier and later ones. Empty while it is free.</summary>
    string MarkOf(string device);

    /// <summary>The device becomes free when the last process closes it.</summary>
    Task DisconnectAsync(string device);
}
