using System.Collections.Concurrent;
using PuppeteerSharp;

namespace Motley.Cli.Tests.Web;

/// <summary>The page in headless Chromium, which is slow to start, so one test goes through the whole story.</summary>
public class BrowserTests : RigTest
{
    private static readonly int PatienceMs = (int)Eventually.Patience.TotalMilliseconds;

    [Fact]
    public async Task The_page_follows_a_pool_by_itself_fits_a_phone_and_keeps_paths_as_text()
    {
        string[] disks = [Rig.Disk(Awkward.Name), .. Rig.Disks(3)];
        await Rig.MakePoolAsync(disks, "2+1");
        await using (var pool = await Pool.OpenAsync("tank", Rig.Options))
        {
            await pool.PauseJobAsync(JobKind.Rebuild);
        }

        var server = Rig.Serve("--http", "localhost:0", "--grace", "0");
        var url = server.AwaitLine("http://");
        await using var browser = await LaunchAsync();
        var page = await browser.NewPageAsync();
        ConcurrentQueue<string> requests = [], complaints = [];
        page.DefaultTimeout = page.DefaultNavigationTimeout = PatienceMs;
        page.Request += (_, made) => requests.Enqueue(made.Request.Url);
        page.PageError += (_, error) => complaints.Enqueue(error.Message);
        await page.SetViewportAsync(new ViewPortOptions { Width = 360, Height = 740, IsMobile = true });

        await page.GoToAsync(url);
        await page.EvaluateExpressionAsync("window.wasNeverReloaded = true");

        Assert.Equal(["tank is healthy: every disk is in service."], await Each("h1", "textContent"));
        var status = Rig.Status();
        var shares = disks.Select(status.Disk).Select(disk => (double)disk["usedBytes"] / (double)disk["sizeBytes"]);
        var drawn = await page.EvaluateExpressionAsync<double[]>(
            "[...document.querySelectorAll('.bar')].map(bar => (bar.firstChild?.offsetWidth ?? 0) / bar.offsetWidth)");
        Assert.Equal(shares, drawn, (share, width) => Math.Abs(share - width) < 0.01);
        Assert.NotEqual(await InkAsync("light"), await InkAsync("dark"));

        File.Delete(disks[0]);
        await page.WaitForSelectorAsync("main:has(#jobs progress) .filling");

        var path = Path.Combine(Rig.DiskFolder, Awkward.Shown);
        Assert.StartsWith("tank is rebuilding: 1 of 4 disks is out of service", (await Each("h1", "textContent"))[0]);
        Assert.Equal([path], await Each(".away b", "textContent"));
        Assert.Contains(await Each("#events span", "textContent"), text => text.Contains($"{path} is out of service: it has gone away."));
        Assert.Empty(await Each("img", "outerHTML"));
        Assert.Equal(["360"], await Each("html", "scrollWidth"));
        Assert.Equal(["true"], await Each("#silence", "hidden"));

        server.Stop();
        await page.WaitForSelectorAsync("#silence:not([hidden])");
        Assert.True(await page.EvaluateExpressionAsync<bool>("window.wasNeverReloaded"));
        Assert.Equal([url], requests.Where(request => request != "data:,").Distinct());
        Assert.Empty(complaints);

        Task<string[]> Each(string selector, string property) =>
            page.EvaluateExpressionAsync<string[]>($"[...document.querySelectorAll('{selector}')].map(found => `${{found.{property}}}`)");

        async Task<string> InkAsync(string scheme)
        {
            await page.EmulateMediaFeaturesAsync([new() { MediaFeature = MediaFeature.PrefersColorScheme, Value = scheme }]);
            return await page.EvaluateExpressionAsync<string>("getComputedStyle(document.body).color");
        }
    }

    private Task<IBrowser> LaunchAsync() => Puppeteer.LaunchAsync(new LaunchOptions
    {
        ExecutablePath = Tool.Run("sh", "-c", "command -v chromium"),
        UserDataDir = Rig.Folder["browser"],
        Timeout = PatienceMs,
        Args =
        [
            "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
            "--disable-sync", "--no-proxy-server", "--host-resolver-rules=\"MAP * ~NOTFOUND, EXCLUDE 127.0.0.1\"",
            .. Environment.IsPrivilegedProcess ? ["--no-sandbox"] : Array.Empty<string>(),
        ],
    });
}
