namespace Mlic.Native.Training.Optimisation;

/// <summary>A layer of hidden units beside the straight path, in a transform or in LRP, and the layer that reads them out.</summary>
/// <param name="Igdn">The inverse GDN that ends the branch, if one does.</param>
internal readonly record struct Branch(Convolution Hidden, Convolution Readout, Gdn? Igdn)
{
    public static IEnumerable<Branch> Of(CodecModel model)
    {
        Dictionary<string, Operator> named = model.Operators.Where(op => op is Convolution or Gdn).ToDictionary(op => op.Name);
        foreach (Convolution hidden in model.Operators.OfType<Convolution>())
        {
            string[] path = hidden.Name.Split('.');
            Operator? Sibling(string name) => named.GetValueOrDefault(string.Join('.', [.. path[..^1], name]));
            string next = path switch
            {
                ["analysis" or "synthesis", .., "reduce" or "expand"] => "conv",
                ["analysis" or "synthesis", .., "first"] => "second",
                [.., "lrp", "0"] => "1",
                _ => "",
            };
            if (Sibling(next) is Convolution readout)
                yield return new Branch(hidden, readout, Sibling("igdn") as Gdn);
        }
    }
}
