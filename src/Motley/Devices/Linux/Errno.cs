namespace Motley.Devices.Linux;

/// <summary>Linux's error numbers, under the names that its manual uses.</summary>
internal enum Errno
{
    None = 0,
    EPERM = 1,
    ENOENT = 2,
    EINTR = 4,
    EIO = 5,
    ENXIO = 6,
    EAGAIN = 11,
    ENOMEM = 12,
    EACCES = 13,
    EFAULT = 14,
    EBUSY = 16,
    ENODEV = 19,
    ENOTDIR = 20,
    EINVAL = 22,
    ETXTBSY = 26,
    ENOSPC = 28,
    EROFS = 30,
    ENAMETOOLONG = 36,
    ELOOP = 40,
    ENODATA = 61,
    EOPNOTSUPP = 95,
    ENOTCONN = 107,
    ESHUTDOWN = 108,
    ESTALE = 116,
    EDQUOT = 122,
    ENOMEDIUM = 123,
    ECANCELED = 125,
}
