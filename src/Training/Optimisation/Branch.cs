namespace Mlic.Native.Training.Optimisation;

/// <summary>A layer of hidden units beside the straight path, in a transform or in LRP, and the layer that reads them out.</summary>
internal readonly record struct Branch(Convolution Hidden, Convolution Readout)
{
    public static IEnumerable<Branch> Of(CodecModel model)
    {
        Dictionary<string, Convolution> named = model.Operators.OfType<Convolution>().ToDictionary(op => op.Name);
        foreach (Convolution hidden in model.Operators.OfType<Convolution>())
        {
            string[] path = hidden.Name.Split('.');
            path[^1] = path switch
            {
                ["analysis" or "synthesis", .., "reduce" or "expand"] => "conv",
                ["analysis" or "synthesis", .., "first"] => "second",
                [.., "lrp", "0"] => "1",
                _ => "",
            };
            if (named.TryGetValue(string.Join('.', path), out Convolution? readout))
                yield return new Branch(hidden, readout);
        }
    }
}
