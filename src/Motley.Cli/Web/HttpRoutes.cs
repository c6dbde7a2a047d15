using System.Runtime.CompilerServices;
using System.Text;
using Microsoft.AspNetCore.Http;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Watching;

namespace Motley.Cli.Web;

/// <summary>What is answered to each request. Both documents are made once for a report, however many ask for them.</summary>
internal sealed class HttpRoutes(HostPolicy hosts, ReportCache snapshots, ScrubSchedule? scrubs)
{
    /// <summary>A slow visitor then holds only a reference to the document, and not a copy.</summary>
    private const int PieceBytes = 16 << 10;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private readonly ConditionalWeakTable<Report, Lazy<HttpAnswer>> _pages = [];
    private readonly ConditionalWeakTable<Report, Lazy<HttpAnswer>> _metrics = [];

    public async Task AnswerAsync(HttpContext context)
    {
        var (response, answer) = (context.Response, await ChooseAsync(context.Request));
        (response.StatusCode, response.ContentType, response.ContentLength) = (answer.Status, answer.Type, answer.Body.Length);
        response.Headers.Allow = "GET, HEAD";
        response.Headers.CacheControl = "no-store";
        response.Headers.XContentTypeOptions = "nosniff";
        response.Headers.ContentSecurityPolicy = StatusPage.Policy;
        var rest = HttpMethods.IsHead(context.Request.Method) ? default : answer.Body.AsMemory();
        for (; !rest.IsEmpty; rest = rest[Math.Min(rest.Length, PieceBytes)..])
        {
            await response.Body.WriteAsync(rest[..Math.Min(rest.Length, PieceBytes)], context.RequestAborted);
        }
    }

    private static HttpAnswer Refusal(int status, string text) => new(status, "text/plain; charset=utf-8", $"{text}\n");

    private async Task<HttpAnswer> ChooseAsync(HttpRequest request) => request switch
    {
        _ when !hosts.Allows($"{request.Headers.Host}", request.HttpContext.Connection.LocalIpAddress!) => Refusal(
            StatusCodes.Status403Forbidden,
            "This server does not answer to that host name. Use its address, or start it with --http-host NAME."),
        { Method: not ("GET" or "HEAD") } => Refusal(StatusCodes.Status405MethodNotAllowed, "Nothing can be changed here. Use GET."),
        { Path.Value: "/" } => await DocumentAsync(_pages, StatusPage.ContentType, report => StatusPage.Of(report, scrubs)),
        { Path.Value: "/metrics" } => await DocumentAsync(_metrics, Exposition.ContentType, report => Metrics.Of(report.Status)),
        _ => Refusal(StatusCodes.Status404NotFound, "There is no such page. Try / or /metrics."),
    };

    private async Task<HttpAnswer> DocumentAsync(
        ConditionalWeakTable<Report, Lazy<HttpAnswer>> made, string type, Func<Report, string> make)
    {
        try
        {
            var report = await snapshots.LatestAsync().WaitAsync(Patience);
            return made.GetValue(report, _ => new(() => new HttpAnswer(StatusCodes.Status200OK, type, make(report)))).Value;
        }
        catch (TimeoutException)
        {
            return Refusal(StatusCodes.Status503ServiceUnavailable, "The pool is too busy to report. Try again in a moment.");
        }
        catch (Exception failure)
        {
            return Refusal(StatusCodes.Status500InternalServerError, Failure.Explain(failure));
        }
    }

    private sealed class HttpAnswer(int status, string type, string text)
    {
        public int Status => status;

        public string Type => type;

        public byte[] Body { get; } = Encoding.UTF8.GetBytes(text);
    }
}
