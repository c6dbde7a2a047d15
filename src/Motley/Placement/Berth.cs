using Motley.Directories;
using Motley.Membership;

namespace Motley.Placement;

/// <summary>Where moving extents may go.</summary>
/// <param name="Scheme">For new groups, or null if there are to be none.</param>
/// <param name="Accepts">Whether a sound group of their volume will do.</param>
/// <param name="Room">The slabs that a disk may give to new groups.</param>
internal sealed record Berth(Scheme? Scheme, Func<Group, bool> Accepts, Func<Member, int> Room);
