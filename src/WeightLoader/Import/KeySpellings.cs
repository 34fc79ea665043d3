namespace Mlic.Native.WeightLoader.Import;

/// <summary>The ways in which checkpoints name MLIC++'s tensors. Each turns one of the authors' keys into its own.</summary>
internal static class KeySpellings
{
    public static Func<string, string>[] All { get; } = [key => key, CompressAI, Fork];

    private static string CompressAI(string key) =>
        key.Split('.', 3) switch
        {
            ["h_a" or "h_s", ..] => $"latent_codec.{key}",
            ["entropy_bottleneck", ..] => $"latent_codec.z.{key}",
            ["channel_context", var i, var rest] => $"latent_codec.y.channel_context.y{i}.channel_part.{rest}",
            ["global_inter_context", var i, var rest] => $"latent_codec.y.channel_context.y{i}.global_inter_part.{rest}",
            ["local_context", var i, var rest] => $"latent_codec.y.latent_codec.y{i}.spatial_context_nonanchor.{rest}",
            ["global_intra_context", var i, var rest] => $"latent_codec.y.latent_codec.y{i}.intra_channel_context_nonanchor.{rest}",
            [not ("g_a" or "g_s") and var part, var i, var rest] => $"latent_codec.y.latent_codec.y{i}.{part}.{rest}",
            _ => key,
        };

    /// <summary>A fork of CompressAI, from before that had MLIC++.</summary>
    private static string Fork(string key) => key.Split('.') is ["g_a" or "g_s", ..] ? key : $"latent_codec.{key}";
}
