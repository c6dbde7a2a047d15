using System.Diagnostics.CodeAnalysis;

namespace Motley.Format;

/// <summary>
/// A frame's seal shows that it was written so, and not that it makes sense: bad memory or another program may have made it. So decoders
/// check what they read, and every way in which that fails comes out as an <see cref="InvalidDataException"/>.
/// </summary>
internal static class Malformed
{
    public static void Unless([DoesNotReturnIf(false)] bool isSound, string what)
    {
        if (!isSound)
        {
            throw new InvalidDataException($"{what} makes no sense");
        }
    }

    /// <summary>Decodes bytes into objects that nothing else uses yet. A broken invariant there is the bytes' fault.</summary>
    public static T Guard<T>(Func<T> decode)
    {
        try
        {
            return decode();
        }
        catch (Exception failure) when (failure is (IOException and not MotleyException) or FormatException or ArithmeticException
            or ArgumentException or KeyNotFoundException or IndexOutOfRangeException or InvalidOperationException)
        {
            throw new InvalidDataException("a record makes no sense", failure);
        }
    }
}
