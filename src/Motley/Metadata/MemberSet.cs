using Motley.Layouts;

namespace Motley.Metadata;

/// <summary>A set of the members of one group, by number.</summary>
internal readonly record struct MemberSet(ulong Bits)
{
    public static MemberSet None => default;

    public int Count => new CellSet(Bits).Count;

    public bool IsEmpty => Bits == 0;

    public static MemberSet Of(int member) => new(1UL << member);

    public static MemberSet Of(IEnumerable<int> members) => members.Aggregate(None, (set, member) => set | Of(member));

    public static MemberSet operator |(MemberSet left, MemberSet right) => new(left.Bits | right.Bits);

    public static MemberSet operator -(MemberSet left, MemberSet right) => new(left.Bits & ~right.Bits);

    public bool Contains(int member) => (Bits >> member & 1) != 0;

    public int[] ToArray() => new CellSet(Bits).ToArray();

    public CellSet.Enumerator GetEnumerator() => new CellSet(Bits).GetEnumerator();
}
