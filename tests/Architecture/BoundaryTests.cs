using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;
using ArchUnitNET.Domain.Extensions;
using ArchUnitNET.Fluent;
using ArchUnitNET.Loader;
using static ArchUnitNET.Fluent.ArchRuleDefinition;

namespace Mlic.Native.Tests.Architecture;

/// <summary>The rules of docs/architecture.md. Each must hold for the product, and must catch its own planted violation.</summary>
public class BoundaryTests
{
    private const string BackEnds = @"Kernels\.(Reference|Cpu|Gpu)",
        HostCode = @"Kernels\.(Host|Simd|Packing)";

    private const string EveryAccelerator =
        @"ILGPU\.(Runtime\.Cuda\.CudaContextExtensions::|Context::CreateDefault|Context.Builder::(Default|AllAcc))";

    private static readonly Assembly[] Assemblies =
    [
        .. new[] { ".Kernels", ".Layers", ".WeightLoader", "", ".ImageSharp", ".Pictures", ".Evaluation", ".Training" }
            .Select(suffix => Assembly.Load($"Mlic.Native{suffix}"))
            .Append(Assembly.Load("mlic")),
    ];

    private static readonly Lazy<ArchUnitNET.Domain.Architecture> Code = new(() =>
        new ArchLoader().LoadAssemblies(Assemblies).LoadNamespacesWithinAssembly(typeof(BoundaryTests).Assembly, Planted.Namespaces).Build()
    );

    private static readonly Dictionary<string, (IArchRule Rule, string Planted)> Rules = new()
    {
        ["the reference uses no other back end"] = (Forbid(@"Kernels\.Reference", @"Kernels\.(Cpu|Gpu|Simd|Packing)"), "UsesSimd"),
        ["the CPU uses no other back end"] = (Forbid(@"Kernels\.Cpu", @"Kernels\.(Reference|Gpu)"), "UsesReference"),
        ["the GPU uses no other back end"] = (Forbid(@"Kernels\.Gpu", @"Kernels\.(Reference|Cpu)"), "UsesCpu"),
        ["what back ends share uses none"] = (Forbid(HostCode + @"|Kernels\.(Arithmetic|Operators|Execution)", BackEnds), "PacksForGpu"),
        ["layers use no back end"] = (Forbid("Layers", $"{BackEnds}|{HostCode}"), "UsesWorkers"),
        ["blocks see only IOperators"] = (Forbid(@"Layers(?!\.Learning)", @"Kernels\.Execution"), "UsesExecutor"),
        ["the tool does not reach past the codec"] = (Forbid("Cli", "Kernels|Layers|WeightLoader"), "UsesLayers"),
        ["the tool codes through the public API"] = (
            // It also profiles, inspects and writes the conformance set, and Cores keeps a batch's calls to their own threads.
            Types()
                .That()
                .ResideInNamespaceMatching(Within("Cli"))
                .And()
                .DoNotHaveName("Cores")
                .Should()
                .NotDependOnAny(
                    Types()
                        .That()
                        .ResideInNamespaceMatching(
                            Within("Imaging|Format|Entropy|Models|Latent|Legacy|PixelLayer|Decoder|Encoder|Runtime|Conversion")
                        )
                ),
            "UsesInternals"
        ),
        ["CUDA is opened without a builder, which on WSL works only once"] = (
            Types()
                .Should()
                .FollowCustomCondition(
                    type => !type.GetCalledMethods().Any(method => Regex.IsMatch(method.FullName, EveryAccelerator)),
                    "list no accelerators through a builder",
                    "does"
                ),
            "BuildsCuda"
        ),
        ["names only label"] = (
            // These show a name, copy it, hash it, or find a tensor by the whole of it.
            OnlyTheseRead(
                @"Kernels\.(Operators\.Operator|Parameter)",
                "Name",
                "Weights|SeededWeights|Squared|AdjointWeight|CpuGradients`1|ModelFileWriter|StoredParameter|LayerProfile|Trace"
                    + "|Convolution|ModelCases|StartingModel|TrainingRun"
            ),
            "ReadsName"
        ),
    };

    public static TheoryData<string> RuleNames => [.. Rules.Keys];

    [Theory]
    [MemberData(nameof(RuleNames))]
    public void Only_the_planted_type_breaks_the_rule(string name)
    {
        IEnumerable<string> breaches = Rules[name]
            .Rule.Evaluate(Code.Value)
            .Where(result => !result.Passed)
            .Select(result => ((ArchUnitNET.Domain.IType)result.EvaluatedObject).Name);
        Assert.Equal([Rules[name].Planted], breaches);
    }

    [Fact]
    public void Each_folder_of_the_codec_uses_only_those_before_it()
    {
        string[] order =
        [
            "Imaging",
            "Format",
            "Entropy",
            "Models",
            "Latent",
            "Legacy",
            "PixelLayer",
            "Decoder",
            "Encoder",
            "Verification",
            "Runtime",
            "Conversion",
            "Diagnostics",
        ];
        IEnumerable<string> folders = Directory.GetDirectories(Path.Join(Places.Repository, "src", "Codec")).Select(Path.GetFileName);
        Assert.Equal(order.Order(), folders.Except(["bin", "obj"]).Order());

        IEnumerable<string> breaches = order[..^1]
            .SelectMany((folder, n) => Forbid(folder, string.Join('|', order[(n + 1)..])).Evaluate(Code.Value))
            .Where(result => !result.Passed)
            .Select(result => ((ArchUnitNET.Domain.IType)result.EvaluatedObject).Name);
        Assert.Equal(["UsesEncoder"], breaches);
    }

    [Fact]
    public void Internals_are_visible_only_to_projects_that_use_the_assembly()
    {
        var product = Assemblies.ToDictionary(assembly => assembly.GetName().Name);
        Assert.All(Assemblies, assembly =>
            Assert.All(
                assembly.GetCustomAttributes<InternalsVisibleToAttribute>().Where(friend => product.ContainsKey(friend.AssemblyName)),
                friend =>
                    Assert.Contains(product[friend.AssemblyName].GetReferencedAssemblies(), used => used.FullName == assembly.FullName)
            )
        );
    }

    [Fact]
    public void Picture_libraries_stay_out_of_the_codec_and_the_tool()
    {
        IEnumerable<string> users = Assemblies
            .Where(assembly =>
                assembly.GetReferencedAssemblies().Any(used => used.Name is "SixLabors.ImageSharp" or "NetVips" or "BitMiracle.LibTiff.NET")
            )
            .Select(assembly => assembly.GetName().Name);
        Assert.Equal(["Mlic.Native.ImageSharp", "Mlic.Native.Pictures"], users);
    }

    private static ArchUnitNET.Fluent.Syntax.Elements.Types.TypesShouldConjunction Forbid(string users, string used) =>
        Types()
            .That()
            .ResideInNamespaceMatching(Within(users))
            .Should()
            .NotDependOnAny(Types().That().ResideInNamespaceMatching(Within(used)));

    private static ArchUnitNET.Fluent.Syntax.Elements.Types.TypesShouldConjunction OnlyTheseRead(
        string owners,
        string property,
        string readers
    ) =>
        Types()
            .That()
            .DoNotHaveNameMatching($"^({readers})$")
            .Should()
            .NotCallAny(MethodMembers().That().HaveFullNameMatching($@" Mlic\.Native\.({owners})::get_{property}\("));

    private static string Within(string namespaces) => $@"^Mlic\.Native\.({namespaces})(\.|$)";
}
