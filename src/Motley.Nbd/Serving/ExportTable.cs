namespace Motley.Nbd.Serving;

/// <summary>Finds exports by name and knows who has them open. An export is open or withheld, never both.</summary>
internal sealed class ExportTable(Func<IReadOnlyList<INbdExport>> exports)
{
    private readonly Lock _gate = new();
    private readonly List<string> _open = [];
    private readonly List<string> _withheld = [];

    public IReadOnlyList<INbdExport> All() => exports();

    /// <summary>The empty name means the only export that may be the default.</summary>
    public INbdExport? Find(string name) =>
        exports().Where(export => name.Length == 0 ? export.MayBeDefault : export.Name == name).ToList() is [var only] ? only : null;

    public int ClientCount(string name)
    {
        lock (_gate)
        {
            return _open.Count(open => open == name);
        }
    }

    public IDisposable? TryOpen(string name) => TryEnter(name, _open, unlessIn: _withheld);

    public IDisposable? TryWithhold(string name) => TryEnter(name, _withheld, unlessIn: _open);

    private OpenExport? TryEnter(string name, List<string> names, List<string> unlessIn)
    {
        lock (_gate)
        {
            if (unlessIn.Contains(name))
            {
                return null;
            }

            names.Add(name);
            return new OpenExport(_gate, names, name);
        }
    }

    private sealed class OpenExport(Lock gate, List<string> names, string name) : IDisposable
    {
        private bool _isDisposed;

        public void Dispose()
        {
            lock (gate)
            {
                if (!_isDisposed)
                {
                    _isDisposed = true;
                    names.Remove(name);
                }
            }
        }
    }
}
