using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Logging;

namespace Mlic.Native.Tests.Codec;

public class AsyncTests
{
    private static readonly MlicCodec Codec = Fixtures.Codec;
    private static readonly byte[] File = Codec.Encode(Fixtures.Photo(70, 50));

    [Fact]
    public async Task Async_reads_never_block_and_stop_at_the_pictures_end()
    {
        var two = new AsyncOnlyStream([.. File, .. File]);
        Assert.Equal(Codec.Decode(File).Pixels, (await Codec.DecodeFromAsync(two)).Pixels);
        Assert.Equal(File.Length, two.Consumed);
        Assert.Equal(File.Length, (await MlicCodec.IdentifyAsync(two)).ByteCount);
        Assert.Equal(
            MlicError.Truncated,
            (await Assert.ThrowsAsync<MlicException>(() => Codec.DecodeFromAsync(new AsyncOnlyStream(File[..^1])))).Error
        );
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() =>
            Codec.DecodeFromAsync(new AsyncOnlyStream(File), null, new(canceled: true))
        );
    }

    [Fact]
    public async Task The_sample_server_decodes_a_request_and_encodes_a_response()
    {
        WebApplicationBuilder builder = WebApplication.CreateSlimBuilder([
            "--urls=http://127.0.0.1:0",
            "--hostBuilder:reloadConfigOnChange=false",
        ]);
        builder.Logging.ClearProviders();
        await using WebApplication app = builder.Build();
        Embedding.Server.Map(app, Codec);
        await app.StartAsync();
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = new Uri(app.Urls.Single()) };
        async Task<byte[]> Post(string path) =>
            await (await client.PostAsync(path, new ByteArrayContent(File))).EnsureSuccessStatusCode().Content.ReadAsByteArrayAsync();

        MlicPicture picture = Codec.Decode(File);
        Assert.Equal(picture.Pixels, await Post("/decode"));
        Assert.Equal(Codec.Encode(picture, new() { Quality = 20 }), await Post("/shrink"));
    }
}
