using Motley.Primitives;

namespace Motley.Simulation.Workloads;

/// <summary>A client's write-through cache of blocks, which drops the least recently used.</summary>
internal sealed class BlockCache(long sizeBytes)
{
    private readonly long _capacity = Math.Max(1, sizeBytes / Block.Bytes);
    private readonly Dictionary<long, LinkedListNode<long>> _blocks = [];
    private readonly LinkedList<long> _oldestFirst = [];

    /// <summary>Notes a request, and returns whether it is a read that the cache can answer whole.</summary>
    public bool Touch(Operation operation, long offsetBytes, long lengthBytes)
    {
        if (operation is not (Operation.Read or Operation.Write))
        {
            return false;
        }

        var isHit = operation == Operation.Read;
        for (var block = offsetBytes / Block.Bytes; block < Block.Covering(offsetBytes + lengthBytes); block++)
        {
            if (!_blocks.TryGetValue(block, out var node))
            {
                isHit = false;
                node = _blocks.Count < _capacity ? _oldestFirst.AddFirst(-1) : _oldestFirst.First!;
                _blocks.Remove(node.Value);
                _blocks.Add(node.Value = block, node);
            }

            _oldestFirst.Remove(node);
            _oldestFirst.AddLast(node);
        }

        return isHit;
    }
}
