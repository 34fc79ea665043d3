using System.CommandLine;
using Mlic.Native.Bench;

var threads = new Option<int>("--threads", "-j")
{
    Description = "CPU threads",
    DefaultValueFactory = _ => Environment.ProcessorCount,
    Recursive = true,
};
var architecture = new Option<string>("--arch")
{
    Description = "The architecture",
    DefaultValueFactory = _ => "mlic++:paper",
    Recursive = true,
};
architecture.AcceptOnlyFromAmong([.. Architectures.ByName.Keys]);

var filter = new Argument<string>("FILTER")
{
    Description = "Only the cases whose name matches this regular expression",
    DefaultValueFactory = _ => "",
};
var kernels = new Command("kernels", "Time every kernel at the shapes that a 768x512 picture gives it, on every back end") { filter };
kernels.SetAction(parsed => KernelBenchmarks.RunAll(DesignOf(parsed), parsed.GetValue(filter)!, parsed.GetValue(threads)));

var rounds = new Option<int>("--rounds") { Description = "Alternating runs of each side", DefaultValueFactory = _ => 7 };
var graphs = new Option<DirectoryInfo>("--onnx")
{
    Description = "A folder with encode.onnx and decode.onnx to time, in place of our own export",
};
var python = new Option<FileInfo>("--python") { Description = "A Python with the packages torch and onnx, to time PyTorch too" };
var trained = new Option<string>("--model") { Description = "A .mlicw file or a built-in model's id, in place of --arch" };
var compare = new Command("compare", "Time the whole codec against frameworks at 768x512")
{
    rounds,
    graphs,
    trained,
    python.AcceptExistingOnly(),
};
compare.SetAction(parsed =>
    Comparison.Run(
        DesignOf(parsed),
        parsed.GetValue(trained),
        parsed.GetValue(threads),
        RoundsOf(parsed),
        parsed.GetValue(graphs)?.FullName,
        parsed.GetValue(python)?.FullName
    )
);

var sides = new Argument<int[]>("SIDES")
{
    Description = "The sides of the square pictures",
    DefaultValueFactory = _ => [512, 1024, 2048, 4096],
};
var scaling = new Command("scaling", "Time per pixel as pictures grow") { sides };
scaling.SetAction(parsed => Scaling.Run(DesignOf(parsed), parsed.GetValue(threads), parsed.GetValue(sides)!));

var plot = new Argument<FileInfo>("OUT.svg");
var rivals = new Option<string[]>("--of") { Description = "An architecture; repeat it", DefaultValueFactory = _ => ["mlic++", "mlic+"] };
rivals.AcceptOnlyFromAmong([.. Architectures.ByName.Keys]);
var growthSides = new Option<int[]>("--side")
{
    Description = "The side of a square picture; repeat it",
    DefaultValueFactory = _ => [512, 1024, 1536, 2048, 2560],
};
var growth = new Command("growth", "Plot decoding time against resolution") { plot, rivals, growthSides };
growth.SetAction(parsed =>
    Growth.Run(parsed.GetValue(rivals)!, parsed.GetValue(threads), parsed.GetValue(growthSides)!, parsed.GetValue(plot)!.FullName)
);

var pictures = new Argument<FileInfo[]>("PICTURES") { Arity = ArgumentArity.OneOrMore }.AcceptExistingOnly();
var qualities = new Option<double[]>("--quality")
{
    Description = "A quality to code at; repeat it",
    DefaultValueFactory = _ => [20, 45, 70],
};
var weights = new Option<FileInfo>("--model") { Description = "A .mlicw model, in place of the built-in one" };
var effort = new Command("effort", "BD-rate and time of each level of effort") { pictures, qualities, weights };
effort.SetAction(parsed =>
    EffortGains.Run(Files(parsed), parsed.GetValue(qualities)!, parsed.GetValue(weights)?.FullName, parsed.GetValue(threads))
);

var png = new Argument<FileInfo>("PICTURE.png").AcceptExistingOnly();
var tools = new Argument<FileInfo[]>("TOOLS") { Description = "Builds of mlic; --model is for the first", Arity = ArgumentArity.OneOrMore };
var process = new Command("process", "Time and peak memory of whole processes, beside avifenc and avifdec")
{
    png,
    tools.AcceptExistingOnly(),
    weights,
    rounds,
};
process.SetAction(parsed =>
    WholeProcess.Run(
        parsed.GetValue(png)!.FullName,
        [.. parsed.GetValue(tools)!.Select(each => each.FullName)],
        parsed.GetValue(weights)?.FullName,
        parsed.GetValue(threads),
        RoundsOf(parsed)
    )
);

var builtIn = new Command("built-in", "Time the built-in models against each other") { png, rounds };
builtIn.SetAction(parsed => BuiltIn.Compare(parsed.GetValue(png)!.FullName, parsed.GetValue(threads), RoundsOf(parsed)));

var tool = new Argument<FileInfo>("TOOL") { Description = "A published build of mlic" }.AcceptExistingOnly();
var start = new Command("start", "How much longer a whole decode process takes than a warm decode") { png, tool, rounds };
start.SetAction(parsed =>
    BuiltIn.StartUp(parsed.GetValue(png)!.FullName, parsed.GetValue(tool)!.FullName, parsed.GetValue(threads), RoundsOf(parsed))
);

var shared = new Argument<FileInfo>("libmlic.so").AcceptExistingOnly();
var library = new Command("c", "Time the C library's warm calls against the .NET library's, on all processors") { png, shared, rounds };
library.SetAction(parsed => CLibrary.Compare(parsed.GetValue(shared)!.FullName, parsed.GetValue(png)!.FullName, RoundsOf(parsed)));

var lossless = new Command("lossless", "Lossless sizes against cjxl and cwebp, and the pixel layer's speed") { pictures };
lossless.SetAction(parsed => PixelLayerGains.Lossless(Files(parsed), parsed.GetValue(threads)));
var screens = new Command("screens", "Sizes at the default quality against an AVIF of the same PSNR") { pictures };
screens.SetAction(parsed => PixelLayerGains.Screens(Files(parsed), parsed.GetValue(threads)));

var output = new Argument<FileInfo>("OUT.mlicw");
var model = new Command("model", "Write a model with seeded weights, for mlic bench") { output };
model.SetAction(parsed => SeededModel.Write(DesignOf(parsed), parsed.GetValue(output)!.FullName));

return new RootCommand("Benchmarks of Mlic.Native")
{
    threads,
    architecture,
    kernels,
    compare,
    process,
    builtIn,
    start,
    library,
    scaling,
    growth,
    effort,
    lossless,
    screens,
    model,
}
    .Parse(args)
    .Invoke();

Design DesignOf(ParseResult parsed) => Architectures.ByName[parsed.GetValue(architecture)!];

int RoundsOf(ParseResult parsed) => Math.Max(1, parsed.GetValue(rounds));

string[] Files(ParseResult parsed) => [.. parsed.GetValue(pictures)!.Select(file => file.FullName)];
