using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Mlic.Native;

namespace Embedding;

/// <summary>A web service on the request's and the response's own streams, which refuse blocking I/O.</summary>
internal static class Server
{
    public static void Map(WebApplication app, MlicCodec codec)
    {
        app.MapPost("/decode", async (HttpRequest request, CancellationToken cancellation) =>
        {
            MlicPicture picture = await codec.DecodeFromAsync(request.Body, cancellationToken: cancellation);
            return Results.Bytes(picture.Pixels);
        });
        app.MapPost("/shrink", async (HttpContext http, CancellationToken cancellation) =>
        {
            MlicPicture picture = await codec.DecodeFromAsync(http.Request.Body, cancellationToken: cancellation);
            var options = new EncodeOptions { Quality = 20, Metadata = picture.Metadata };
            await codec.EncodeToAsync(http.Response.Body, picture.Pixels, picture.Layout, options, cancellation);
        });
    }
}
