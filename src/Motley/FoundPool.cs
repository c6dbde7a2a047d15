namespace Motley;

/// <summary>A pool whose labels were found on some disks.</summary>
public sealed class FoundPool
{
    internal FoundPool(Guid id, string name, bool isDestroyed, IReadOnlyList<string> disks) =>
        (Id, Name, IsDestroyed, Disks) = (id, name, isDestroyed, disks);

    /// <summary>The identity in the labels.</summary>
    public Guid Id { get; }

    /// <summary>The pool's name.</summary>
    public string Name { get; }

    /// <summary>Whether it has been destroyed. Importing it brings it back.</summary>
    public bool IsDestroyed { get; }

    /// <summary>The paths of its disks.</summary>
    public IReadOnlyList<string> Disks { get; }
}
