using System.Runtime.InteropServices;

namespace Motley.Cli;

/// <summary>Turns signals that would end the process into a request to stop.</summary>
internal sealed class Interruption : IDisposable
{
    private readonly CancellationTokenSource _source = new();
    private readonly PosixSignalRegistration[] _registrations;

    public Interruption(params PosixSignal[] signals) =>
        _registrations = Array.ConvertAll(signals, signal => PosixSignalRegistration.Create(signal, Notice));

    public CancellationToken Token => _source.Token;

    /// <summary>Leaves the source alone, because a signal may be on its way to it.</summary>
    public void Dispose() => Array.ForEach(_registrations, registration => registration.Dispose());

    private void Notice(PosixSignalContext signal)
    {
        signal.Cancel = true;
        _ = _source.CancelAsync();
    }
}
