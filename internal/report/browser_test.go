package report

import (
	"context"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

var screenshots = flag.String("screenshots", "", "a `folder` in which to save a picture of each page tested")

// patience is long because the tests of several packages share few cores.
const patience = 3 * time.Minute

// browser starts a headless Chromium that can reach no network.
func browser(tb testing.TB) context.Context {
	tb.Helper()
	ctx, stop := chromedp.NewExecAllocator(context.WithoutCancel(tb.Context()), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.NoSandbox, chromedp.DisableGPU,
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"), chromedp.Flag("no-proxy-server", true))...)
	tb.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	tb.Cleanup(stop)
	if err := chromedp.Do(ctx); err != nil {
		tb.Fatalf("start Chromium, which \"make test\" installs: %v", err)
	}
	return ctx
}

// tab is a report that is open in the browser. Its methods end the test on any error.
type tab struct {
	testing.TB
	ctx context.Context
}

var (
	desktop = chromedp.EmulateViewport(1100, 800)
	phone   = chromedp.EmulateViewport(360, 740, chromedp.EmulateMobile, chromedp.EmulateTouch)
)

// open shows a report in a new tab. The test fails if the page logs anything, as it does on an
// exception or when its policy blocks a request.
func open(browser context.Context, tb testing.TB, device chromedp.Action[chromedp.Void], r *Report) tab {
	tb.Helper()
	file := filepath.Join(tb.TempDir(), "report.html")
	if err := os.WriteFile(file, []byte(render(tb, HTML, r)), 0o600); err != nil {
		tb.Fatal(err)
	}
	ctx, closeTab := chromedp.NewContext(browser)
	ctx, cancel := context.WithTimeout(ctx, patience)
	t := tab{tb, ctx}
	t.do(device)

	console, done := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for message, err := range console {
			if err == nil {
				tb.Errorf("the page logs %+v", message)
			}
		}
	}()
	tb.Cleanup(func() {
		closeTab()
		cancel()
		<-done
	})
	t.do(chromedp.Navigate("file://" + file))
	t.screenshot()
	return t
}

func (t tab) do(steps ...chromedp.Action[chromedp.Void]) {
	t.Helper()
	if err := chromedp.Do(t.ctx, steps...); err != nil {
		t.Fatal(err)
	}
}

func run[T any](t tab, action chromedp.Action[T]) T {
	t.Helper()
	result, err := chromedp.Run(t.ctx, action)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func (t tab) screenshot() {
	if *screenshots == "" {
		return
	}
	const lossless = 100
	file := filepath.Join(*screenshots, strings.ReplaceAll(t.Name(), "/", "-")+".png")
	if err := os.WriteFile(file, run(t, chromedp.FullScreenshot(lossless)), 0o600); err != nil {
		t.Fatal(err)
	}
}

func (t tab) click(selector string) {
	t.Helper()
	t.do(chromedp.Click(chromedp.CSS(selector)))
}

func (t tab) search(text string) {
	t.Helper()
	t.do(chromedp.Evaluate[chromedp.Void](`document.querySelector("#search").value = ""`),
		chromedp.SendKeys(chromedp.CSS("#search"), text))
}

// texts returns the text of each element that matches the selector.
func (t tab) texts(selector string) []string {
	t.Helper()
	return run(t, chromedp.Evaluate[[]string]("[...document.querySelectorAll(`"+selector+"`)].map(e => e.textContent)"))
}

// expect checks those texts, joined by "|".
func (t tab) expect(selector, want string) {
	t.Helper()
	if got := strings.Join(t.texts(selector), "|"); got != want {
		t.Errorf("%s: got %q, want %q", selector, got, want)
	}
}

type box struct {
	Left  float64 `json:"left"`
	Right float64 `json:"right"`
	Top   float64 `json:"top"`
}

// box returns where the first element that matches the selector is drawn.
func (t tab) box(selector string) box {
	t.Helper()
	return run(t, chromedp.Evaluate[box]("document.querySelector(`"+selector+"`).getBoundingClientRect().toJSON()"))
}
