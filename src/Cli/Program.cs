using System.Runtime.InteropServices;
using Mlic.Native.Cli;

// The first Ctrl-C asks the work to stop and clean up; the second ends the process at once.
using var interrupt = new CancellationTokenSource();
void Interrupt(PosixSignalContext signal)
{
    signal.Cancel = !interrupt.IsCancellationRequested;
    interrupt.Cancel();
    if (!signal.Cancel)
        OutputFile.DeleteUnfinished();
}
using var onInterrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Interrupt);
using var onTerminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Interrupt);

return Tool.Run(args, Terminal.OfProcess(), interrupt.Token);
