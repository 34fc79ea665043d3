using System.Runtime.InteropServices;
using Mlic.Native;
using Mlic.Native.Cli;
using Mlic.Native.Cli.Files;

// Compiling the kernels takes longer than decoding a photo, so another core starts on it before the command line is even read.
if (args is ["decode" or "encode", _, ..] && Environment.ProcessorCount > 1)
{
    if (args[0] == "encode")
        Mlic.Native.Pictures.PictureReader.WarmUp();
    MlicCodec.WarmUp(forEncoding: args[0] == "encode");
}

// Ctrl-C asks the work to stop and clean up. A second one ends the process at once, and so do two seconds without an answer, as
// when it waits for input; only training is given time, to save its state.
using var interrupt = new CancellationTokenSource();
void Interrupt(PosixSignalContext signal)
{
    bool isFirst = !interrupt.IsCancellationRequested;
    interrupt.Cancel();
    signal.Cancel = isFirst && args.Contains("train");
    if (signal.Cancel)
        return;
    Thread.Sleep(isFirst ? 2000 : 0);
    TemporaryFile.DeleteUnfinished();
}
using var onInterrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Interrupt);
using var onTerminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Interrupt);

// Windows sends this when the console is closed, and ends the process once the handler returns.
using var onClose = OperatingSystem.IsWindows()
    ? PosixSignalRegistration.Create(
        PosixSignal.SIGHUP,
        _ =>
        {
            interrupt.Cancel();
            Thread.Sleep(4500);
        }
    )
    : null;

return Tool.Run(args, Terminal.OfProcess(), interrupt.Token);
