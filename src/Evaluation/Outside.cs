using System.ComponentModel;
using System.Diagnostics;
using Mlic.Native.Pictures;

namespace Mlic.Native.Evaluation;

/// <summary>Runs other programs, and reads the pictures that they write.</summary>
internal static class Outside
{
    /// <summary>Reads what a peer wrote. The picture passed any limit of pixels on its way in.</summary>
    public static MlicPicture Read(byte[] file) => PictureReader.Read(file, new MlicCodecOptions { MaxPixels = long.MaxValue });

    /// <summary>Runs a program to its end. If it cannot start, or fails, an <see cref="IOException"/> says why.</summary>
    public static void Run(string[] words)
    {
        var start = new ProcessStartInfo(words[0], words[1..]) { RedirectStandardOutput = true, RedirectStandardError = true };
        try
        {
            using Process process = Process.Start(start)!;
            process.BeginOutputReadLine();
            string complaint = process.StandardError.ReadToEnd();
            process.WaitForExit();
            if (process.ExitCode != 0)
                throw new IOException($"{words[0]} failed: {complaint.Trim().Split('\n')[^1].Trim(' ', '*')}");
        }
        catch (Win32Exception error)
        {
            throw new IOException($"{words[0]} cannot be run; install it", error);
        }
    }
}
