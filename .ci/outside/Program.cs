// A user's program, which .ci/packages builds on the packed packages alone.
using System.Runtime.InteropServices;
using System.Text.Json;
using Embedding;
using ILGPU;
using ILGPU.Runtime;
using ILGPU.Runtime.OpenCL;
using Mlic.Native;

// This loads a .mlic file with no call to register the format.
Check("ImageSharp", SixLabors.ImageSharp.Image.Load("photo.mlic").Width == 600);
Console.WriteLine(Examples.Run("."));

using var codec = new MlicCodec(new() { Device = MlicDevice.Cpu });
byte[] file = File.ReadAllBytes("photo.mlic");
MlicPicture photo = codec.Decode(file);
Check("a converted model in memory", Models.Run(RandomCheckpoint(), photo) != photo.ComputeHash());
Check("conformance", MlicDevices.Verify(MlicDevice.Cpu) is { Count: > 0 } results && results.All(result => result.Fault is null));

WebApplicationBuilder builder = WebApplication.CreateSlimBuilder(["--urls=http://127.0.0.1:0"]);
builder.Logging.ClearProviders();
await using WebApplication app = builder.Build();
Server.Map(app, codec);
await app.StartAsync();
using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false });
using HttpResponseMessage response = await client.PostAsync($"{app.Urls.Single()}/decode", new ByteArrayContent(file));
Check("a decode from an endpoint", (await response.Content.ReadAsByteArrayAsync()).SequenceEqual(photo.Pixels));

using Context context = Context.Create(settings => settings.OpenCL());
using Accelerator accelerator = context.CreateCLAccelerator(0);
using MlicCodec onDevice = accelerator.CreateMlicCodec();
using var buffer = accelerator.Allocate1D<byte>(photo.Layout.ByteCount);
onDevice.DecodeToDevice(file, buffer.View, photo.Layout);
Check("a decode into a device buffer", buffer.GetAsArray1D().SequenceEqual(photo.Pixels));

static void Check(string what, bool works) =>
    Console.WriteLine(works ? $"{what}: works" : throw new InvalidDataException($"{what} failed"));

// A safetensors file with MLIC++'s keys. Its weights are untrained, so the converter warns of them.
static MemoryStream RandomCheckpoint()
{
    var header = new Dictionary<string, object>();
    var values = new List<float>();
    var random = new Random(0);
    foreach (string[] fields in File.ReadLines("small-layout.tsv").Select(line => line.Split('\t')).Where(fields => fields[1] == "float32"))
    {
        (int[] shape, int start) = (Array.ConvertAll(fields[2].Split('x'), int.Parse), values.Count);
        values.AddRange(Enumerable.Range(0, shape.Aggregate((a, b) => a * b)).Select(_ => (random.NextSingle() - 0.5f) / 8));
        header[fields[0]] = new
        {
            dtype = "F32",
            shape,
            data_offsets = new[] { 4 * start, 4 * values.Count },
        };
    }
    byte[] json = JsonSerializer.SerializeToUtf8Bytes(header);
    return new MemoryStream([.. BitConverter.GetBytes((long)json.Length), .. json, .. MemoryMarshal.AsBytes(values.ToArray().AsSpan())]);
}
