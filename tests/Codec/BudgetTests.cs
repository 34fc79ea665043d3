using System.Globalization;
using System.IO.Hashing;
using Mlic.Native.Runtime;

namespace Mlic.Native.Tests.Codec;

/// <summary>What bounds a server's memory, whatever it is sent.</summary>
public class BudgetTests
{
    [Theory]
    [InlineData(0, int.MaxValue)]
    [InlineData(1_000_000_000, 0)]
    public async Task A_claim_that_the_picture_cannot_need_is_refused_before_it_is_read(int sectionBytes, int payloadBytes)
    {
        var fields = new MemoryStream();
        var writer = new BinaryWriter(fields);
        writer.Write([.. "MLIC"u8, 1, 0, 1, 1]);
        writer.Write7BitEncodedInt(Step.One.Units);
        writer.Write(0L);
        writer.Write7BitEncodedInt(sectionBytes);
        writer.Write7BitEncodedInt(payloadBytes);
        writer.Write(0L);
        writer.Write(Crc32.HashToUInt32(fields.ToArray()));
        foreach (
            Func<Stream, Task> read in (Func<Stream, Task>[])
                [input => Fixtures.Codec.DecodeFromAsync(input), input => MlicCodec.IdentifyAsync(input)]
        )
        {
            var input = new MemoryStream([.. fields.ToArray(), .. new byte[1000]]);
            Assert.Equal(MlicError.LimitExceeded, (await Assert.ThrowsAsync<MlicException>(() => read(input))).Error);
            Assert.Equal(fields.Length, input.Position);
        }
        foreach (string command in (string[])["decode", "verify"])
            Runs.Piped([.. fields.ToArray(), .. new byte[1000]], [command, "-"]).Failed(1, "it claims");
    }

    [Fact]
    public void The_default_limit_admits_the_largest_cameras_and_little_more()
    {
        Imaging.Limits.CheckPixels(16384, 12288, new MlicCodecOptions().MaxPixels);
        Fixtures.Refused(MlicError.LimitExceeded, () => Imaging.Limits.CheckPixels(16384, 16384, new MlicCodecOptions().MaxPixels));
    }

    [Fact]
    public async Task Calls_wait_in_order_for_cores_and_for_memory_and_a_cancelled_one_leaves_the_queue()
    {
        var turns = new Turns(budget: 1 << 30, _ => 2);
        using var cancellation = new CancellationTokenSource();
        using SemaphoreSlim begun = new(0),
            finish = new(0);
        var order = new System.Collections.Concurrent.ConcurrentQueue<string>();
        Task Call(string name, long pixels, CancellationToken token = default) =>
            turns.RunAsync(
                pixels,
                () =>
                {
                    // A call within a call does not wait for itself.
                    Assert.Null(turns.Take(1L << 40, default));
                    order.Enqueue(name);
                    begun.Release();
                    return finish.Wait(TimeSpan.FromMinutes(1));
                },
                token
            );

        Task first = Call("first", 1),
            cancelled = Call("cancelled", 1L << 30, cancellation.Token),
            huge = Call("huge", 1L << 30);
        Task[] small = [Call("small", 1), Call("small", 1), Call("last", 1)];
        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => cancelled);
        foreach ((int calls, int total) in new[] { (1, 1), (1, 2), (2, 4), (1, 5) })
        {
            for (int n = 0; n < calls; n++)
                await begun.WaitAsync();
            await Task.Delay(50);
            Assert.Equal(total, order.Count);
            finish.Release(calls);
        }
        await Task.WhenAll([first, huge, .. small]);
        Assert.Equal(["first", "huge", "small", "small", "last"], order);
    }

    [SkippableFact]
    public void Sixteen_calls_at_once_on_two_cores_stay_under_600_MiB_and_fall_back()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "reads Linux's account of memory");
        string[] figures = Runs.Process("dotnet", [Program.Assembly, nameof(Crowd)], "DOTNET_PROCESSOR_COUNT=2").Succeeded().Output.Split();
        int[] mib = [.. figures.Select(figure => int.Parse(figure, CultureInfo.InvariantCulture))];
        Assert.True(mib is [int alone, < 600, int after] && after < alone + 80, string.Join(' ', mib));
    }

    /// <summary>Prints the memory after one call, at the peak of many, and once they have been idle.</summary>
    internal static int Crowd()
    {
        using var codec = new MlicCodec(new() { Device = MlicDevice.Cpu });
        var layout = new PixelLayout(768, 512);
        byte[] pixels = [.. Enumerable.Repeat(Fixtures.Photo(256, 128).Pixels, 12).SelectMany(part => part)],
            file = codec.Encode(pixels, layout, new() { Step = 1 });
        codec.Decode(file);
        long alone = Environment.WorkingSet;
        Thread[] callers = [.. Enumerable.Range(0, 16).Select(_ => new Thread(() => codec.Decode(file)))];
        Array.ForEach(callers, caller => caller.Start());
        Array.ForEach(callers, caller => caller.Join());
        long peak = System.Diagnostics.Process.GetCurrentProcess().PeakWorkingSet64;
        SpinWait.SpinUntil(() => Environment.WorkingSet < alone + (60 << 20), TimeSpan.FromSeconds(20));
        Console.Write($"{alone >> 20} {peak >> 20} {Environment.WorkingSet >> 20}");
        return 0;
    }
}
