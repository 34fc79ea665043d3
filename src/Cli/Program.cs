using System.Runtime.InteropServices;
using Mlic.Native.Cli;

// Compiling the kernels takes longer than decoding a photo, so another core starts on it before the command line is even read.
if (args is ["decode" or "encode", _, ..] && Environment.ProcessorCount > 1)
    new Thread(() => Mlic.Native.Kernels.Cpu.WarmUp.Run(withFloat: args[0] == "encode")) { IsBackground = true }.Start();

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
