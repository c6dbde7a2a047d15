namespace Motley.Nbd.Protocol;

/// <summary>How a request ended. The values are fixed by the protocol, and match Linux's errno.</summary>
internal enum NbdError : uint
{
    None = 0,
    NotPermitted = 1,
    Io = 5,
    Invalid = 22,
    NoSpace = 28,
    Shutdown = 108,
}

internal static class NbdErrorMapping
{
    public static NbdError ToNbd(this MotleyError error) => error switch
    {
        MotleyError.NoSpace => NbdError.NoSpace,
        MotleyError.InvalidArgument => NbdError.Invalid,
        MotleyError.Closed => NbdError.Shutdown,
        _ => NbdError.Io,
    };

    public static MotleyError ToMotley(this NbdError error) => error switch
    {
        NbdError.NoSpace => MotleyError.NoSpace,
        NbdError.Invalid => MotleyError.InvalidArgument,
        NbdError.Shutdown => MotleyError.Closed,
        NbdError.NotPermitted => MotleyError.Refused,
        _ => MotleyError.Unavailable,
    };
}
