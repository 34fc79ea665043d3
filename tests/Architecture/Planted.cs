// One violation of each of BoundaryTests' rules, which shows that the rule can fail. They need the product's namespaces.
#pragma warning disable IDE0161

namespace Mlic.Native.Tests.Architecture
{
    internal static class Planted
    {
        public static string[] Namespaces { get; } =
        ["Mlic.Native.Kernels", "Mlic.Native.Layers", "Mlic.Native.Cli", "Mlic.Native.Decoder"];
    }
}

namespace Mlic.Native.Kernels.Reference.Planted
{
    internal static class UsesSimd
    {
        public static int Lanes() => Simd.Lanes128.Count;
    }
}

namespace Mlic.Native.Kernels.Cpu.Planted
{
    internal static class UsesReference
    {
        public static IKernels Create() => new Reference.ReferenceKernels();
    }
}

namespace Mlic.Native.Kernels.Gpu.Planted
{
    internal static class UsesCpu
    {
        public static Func<IKernels> Later() => () => Cpu.CpuKernels.Create(1);
    }

    internal static class BuildsCuda
    {
        public static void Add(ILGPU.Context.Builder builder) => ILGPU.Runtime.Cuda.CudaContextExtensions.Cuda(builder);
    }
}

namespace Mlic.Native.Kernels.Packing.Planted
{
    internal static class PacksForGpu
    {
        public static object Kernels() => Gpu.KernelSet.Fixed;
    }
}

namespace Mlic.Native.Decoder.Planted
{
    internal static class UsesEncoder
    {
        public static object Form() => Encoder.Candidates.LayerForm.Exact;
    }
}

namespace Mlic.Native.Layers.Planted
{
    internal static class UsesWorkers
    {
        public static int Threads(Kernels.Host.WorkerTeam team) => team.Threads;
    }

    internal static class UsesExecutor
    {
        public static bool RunsAtOnce(IOperators ops) => ops is Executor { PooledBytes: > 0 };
    }

    internal static class ReadsName
    {
        public static Operator Find(CodecModel model) => model.Operators.First(op => op.Name.Contains(".lrp."));
    }
}

namespace Mlic.Native.Cli.Planted
{
    internal static class UsesLayers
    {
        public static int Count() => Layers.Architectures.ByName.Count;
    }

    internal static class UsesInternals
    {
        public static int Count() => Models.BuiltInModels.Ids.Length;
    }
}
