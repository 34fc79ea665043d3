using Mlic.Native.WeightLoader.Checkpoints;

namespace Mlic.Native.WeightLoader.Import;

/// <summary>Maps MLIC++ checkpoints, of either layout and any width, to this project's names and tensor orders.</summary>
internal sealed class MlicPlusPlusKeys
{
    private const int SliceChannels = 32;

    private readonly StateDict source;
    private readonly List<Parameter> parameters = [];

    private MlicPlusPlusKeys(StateDict source) => this.source = source;

    /// <returns>With the keys of the tensors that it left out.</returns>
    public static (List<Parameter> Parameters, string[] Unused) Import(IReadOnlyDictionary<string, CheckpointTensor> checkpoint)
    {
        if (OtherArchitectures.NameOf(checkpoint) is { } other)
            throw new InvalidDataException($"it is a checkpoint of another architecture, {other}; only MLIC++ can be converted");
        var source = new StateDict(
            checkpoint,
            "local_context.0.qkv_proj.weight",
            "lrp_nonanchor.0.lrp_transform.0.weight",
            "g_a.analysis_transform.0.conv1.weight"
        );
        if (source.IsEmpty)
        {
            string found = checkpoint.Count == 0 ? "it holds no tensors" : $"its tensors have names such as {checkpoint.Keys.First()}";
            throw new InvalidDataException($"it is a checkpoint of another architecture, not MLIC++: {found}");
        }

        var keys = new MlicPlusPlusKeys(source);
        keys.Transforms();
        keys.Hyperprior();
        for (int slice = 0; source.HasUnder($"entropy_parameters_anchor.{slice}.") || source.HasUnder($"local_context.{slice}."); slice++)
            keys.Slice(slice);
        return (keys.parameters, [.. source.Unused]);
    }

    private void Transforms()
    {
        const string A = "g_a.analysis_transform",
            S = "g_s.synthesis_transform";
        Residual($"{S}.0", "synthesis.in");
        for (int stage = 0; stage < 3; stage++)
        {
            string down = $"{A}.{2 * stage}",
                up = $"{S}.{2 * stage + 1}";
            Convolution($"{down}.conv1", $"analysis.{stage}.down.reduce");
            Convolution($"{down}.conv2", $"analysis.{stage}.down.conv");
            Gdn($"{down}.gdn", $"analysis.{stage}.down.gdn");
            Convolution($"{down}.skip", $"analysis.{stage}.down.shortcut");
            Residual($"{A}.{2 * stage + 1}", $"analysis.{stage}.residual");

            SubPixel($"{up}.subpel_conv.0", $"synthesis.{stage}.up.expand");
            Convolution($"{up}.conv", $"synthesis.{stage}.up.conv");
            Gdn($"{up}.igdn", $"synthesis.{stage}.up.igdn");
            SubPixel($"{up}.upsample.0", $"synthesis.{stage}.up.shortcut");
            Residual($"{S}.{2 * stage + 2}", $"synthesis.{stage}.residual");
        }
        Convolution($"{A}.6", "analysis.out");
        SubPixel($"{S}.7.0", "synthesis.out");
    }

    private void Hyperprior()
    {
        for (int i = 0; i < 5; i++)
        {
            Convolution($"h_a.reduction.{2 * i}", $"hyper_analysis.{i}");
            if (i % 2 == 0)
                Convolution($"h_s.increase.{2 * i}", $"hyper_synthesis.{i}");
            else
                SubPixel($"h_s.increase.{2 * i}.0", $"hyper_synthesis.{i}");

            Add($"hyper_prior.{i}.matrix", Prior("matrix", "matrices", i));
            Add($"hyper_prior.{i}.bias", Column(Prior("bias", "biases", i)));
            if (i < 4)
                Add($"hyper_prior.{i}.factor", Column(Prior("factor", "factors", i)));
        }

        SourceTensor quantiles = source.Read("entropy_bottleneck.quantiles", 3);
        quantiles.Require(quantiles.Dimensions is [_, 1, 3], "it should hold three quantiles for each channel");
        Add(
            "hyper_prior.medians",
            quantiles with
            {
                Dimensions = [quantiles.Dimensions[0]],
                Values = [.. quantiles.Values.Chunk(3).Select(q => q[1])],
            }
        );

        static SourceTensor Column(SourceTensor tensor) => tensor.Reshape(tensor.Dimensions[0], tensor.Dimensions[1]);
    }

    /// <summary>CompressAI has spelled these keys three ways.</summary>
    private SourceTensor Prior(string singular, string plural, int index)
    {
        string[] spellings =
        [
            $"entropy_bottleneck._{singular}{index}",
            $"entropy_bottleneck._{plural}.{index}",
            $"entropy_bottleneck.{plural}.{index}",
        ];
        return source.Read(Array.Find(spellings, source.Has) ?? spellings[0], 3);
    }

    private void Slice(int index)
    {
        string name = $"slice.{index}";
        Local($"local_context.{index}", $"{name}.local");
        foreach ((string key, string half) in new[] { ("anchor", "anchor"), ("nonanchor", "non_anchor") })
        {
            Stack($"entropy_parameters_{key}.{index}.fusion", $"{name}.{half}.parameters");
            Stack($"lrp_{key}.{index}.lrp_transform", $"{name}.{half}.lrp");
        }
        if (index == 0)
            return;
        Stack($"channel_context.{index}.fushion", $"{name}.channel");
        Global($"global_intra_context.{index}", $"{name}.intra");
        Global($"global_inter_context.{index}", $"{name}.inter");
        Convolution($"global_inter_context.{index}.skip", $"{name}.inter.shortcut");
    }

    private void Local(string key, string name)
    {
        Norm($"{key}.norm1", $"{name}.input_norm");
        // The checkpoints interleave the two heads' channels; here each head's are contiguous.
        Linear($"{key}.qkv_proj", $"{name}.embed", tensor => tensor.Swap(3, SliceChannels / 2, 2));
        Add($"{name}.attention.position_bias", source.Read($"{key}.relative_position_table", 2));
        SourceTensor fusion = source.Read($"{key}.fusion.weight", 4).ChannelsLast();
        Add($"{name}.fuse.weight", fusion.Reshape(fusion.Dimensions[0], 1, 1, 25 * SliceChannels));
        Add($"{name}.fuse.bias", source.Read($"{key}.fusion.bias", 1));
        Linear($"{key}.proj", $"{name}.project");
        Norm($"{key}.norm2", $"{name}.hidden_norm");
        Linear($"{key}.mlp.fc1", $"{name}.expand");
        Linear($"{key}.mlp.fc2", $"{name}.contract");
    }

    private void Global(string key, string name)
    {
        foreach (string role in new[] { "queries", "keys", "values" })
        {
            Convolution($"{key}.{role}.0", $"{name}.{role}.mix");
            Depthwise($"{key}.{role}.1", $"{name}.{role}.spread");
        }
        Convolution($"{key}.reprojection", $"{name}.reproject");
        Convolution($"{key}.mlp.0", $"{name}.expand");
        Depthwise($"{key}.mlp.2", $"{name}.spread");
        Convolution($"{key}.mlp.4", $"{name}.contract");
    }

    /// <summary>A sequence of convolutions and GELUs. A layer with a later one after it must be there, and is asked for.</summary>
    private void Stack(string key, string name)
    {
        int last = Enumerable.Range(0, 16).LastOrDefault(i => source.HasLayer($"{key}.{2 * i}"));
        for (int i = 0; i <= last; i++)
            Convolution($"{key}.{2 * i}", $"{name}.{i}");
    }

    private void Residual(string key, string name)
    {
        Convolution($"{key}.conv1", $"{name}.first");
        Convolution($"{key}.conv2", $"{name}.second");
        if (source.HasLayer($"{key}.skip"))
            Convolution($"{key}.skip", $"{name}.shortcut");
    }

    private void Convolution(string key, string name) => Layer(key, name, source.Read($"{key}.weight", 4).ChannelsLast());

    /// <summary>PyTorch's pixel shuffle orders filters (channel, dy, dx); here they are (dy, dx, channel).</summary>
    private void SubPixel(string key, string name) =>
        Layer(
            key,
            name,
            source.Read($"{key}.weight", 4).ChannelsLast(),
            tensor =>
            {
                tensor.Require(tensor.Dimensions[0] % 4 == 0, "its outputs should be a multiple of 4");
                return tensor.Swap(1, tensor.Dimensions[0] / 4, 4);
            }
        );

    private void Linear(string key, string name, Func<SourceTensor, SourceTensor>? reorder = null)
    {
        SourceTensor weight = source.Read($"{key}.weight", 2);
        Layer(key, name, weight.Reshape(weight.Dimensions[0], 1, 1, weight.Dimensions[1]), reorder);
    }

    private void Depthwise(string key, string name)
    {
        SourceTensor weight = source.Read($"{key}.weight", 4);
        (int channels, int height, int width) = (weight.Dimensions[0], weight.Dimensions[2], weight.Dimensions[3]);
        Layer(key, name, weight.Swap(1, channels, height * width).Reshape(height, width, channels));
    }

    private void Layer(string key, string name, SourceTensor weight, Func<SourceTensor, SourceTensor>? reorder = null)
    {
        SourceTensor bias = source.Read($"{key}.bias", 1);
        Add($"{name}.weight", reorder?.Invoke(weight) ?? weight);
        Add($"{name}.bias", reorder?.Invoke(bias) ?? bias);
    }

    private void Gdn(string key, string name)
    {
        Add($"{name}.beta_root", source.Read($"{key}.beta", 1));
        Add($"{name}.gamma_root", source.Read($"{key}.gamma", 2));
    }

    private void Norm(string key, string name)
    {
        Add($"{name}.gain", source.Read($"{key}.weight", 1));
        Add($"{name}.bias", source.Read($"{key}.bias", 1));
    }

    private void Add(string name, SourceTensor tensor) => parameters.Add(tensor.Named(name));
}
