using Mlic.Native.Fuzz;

// "TARGET" serves afl-fuzz; "TARGET FOLDER" writes the target's seeds; "TARGET FILE" replays a finding.
if (args.Length is not (1 or 2) || !FuzzTarget.All.TryGetValue(args[0], out Func<FuzzTarget>? create))
{
    Console.Error.WriteLine($"usage: Mlic.Native.Fuzz {string.Join('|', FuzzTarget.All.Keys)} [SEED_FOLDER | FINDING]");
    return 2;
}

if (args.Length == 1)
{
    // Instrumented code may not run before the fuzzer has set up its memory.
    var target = new Lazy<FuzzTarget>(create);
    SharpFuzz.Fuzzer.OutOfProcess.Run(stream =>
    {
        var input = new MemoryStream();
        stream.CopyTo(input);
        target.Value.Run(input.ToArray());
    });
}
else if (File.Exists(args[1]))
{
    Console.WriteLine(create().Run(File.ReadAllBytes(args[1])) ?? "accepted");
}
else
{
    Directory.CreateDirectory(args[1]);
    foreach ((int index, byte[] seed) in create().Seeds().Index())
        File.WriteAllBytes(Path.Join(args[1], $"seed-{index}"), seed);
}
return 0;
