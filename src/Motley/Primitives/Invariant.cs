using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Motley.Primitives;

/// <summary>Checks that stay in release builds. A broken one is a bug, and stops the pool before it writes anything more.</summary>
internal static class Invariant
{
    public static void Holds<T>(
        [DoesNotReturnIf(false)] bool condition, T values, [CallerArgumentExpression(nameof(condition))] string text = "")
    {
        if (!condition)
        {
            throw new InvalidOperationException($"Broken invariant: {text}, with {values}.");
        }
    }
}
