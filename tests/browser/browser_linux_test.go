// Package browser tests the live page in Chromium, against real nodes on loopback.
package browser

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	qr "github.com/piglig/go-qr"

	"github.com/passby-net/passby/internal/base/testsize"
)

var screenshots = flag.String("screenshots", "", "a folder to save pictures of the page in")

// patience only ends a test that has failed.
const patience = 60 * time.Second

// A tab is one in a browser of its own.
type tab struct {
	t         *testing.T
	ctx       context.Context
	downloads string
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func findBrowser(t *testing.T) string {
	if testing.Short() {
		t.Skip("a browser takes a while")
	}
	if *screenshots == "" {
		testsize.SkipUnlessFull(t)
	}
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	const missing = "there is no chromium on PATH; it is the Debian package of that name"
	if os.Getenv("CI") == "true" {
		t.Fatal(missing)
	}
	t.Skip(missing)
	return ""
}

// newTab fails the test at any exception in the page, or breach of its security policy.
func newTab(t *testing.T) *tab {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(findBrowser(t)), chromedp.DisableGPU, chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		// No other name resolves, so neither the browser nor the page can use the Internet.
		chromedp.Flag("host-resolver-rules", "MAP node.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	downloads := t.TempDir()
	ctx, stop := context.WithTimeout(context.WithoutCancel(t.Context()), 3*patience)
	ctx, closeBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	var listening sync.WaitGroup
	t.Cleanup(func() { closeTab(); closeBrowser(); stop(); listening.Wait() })
	_, err := chromedp.CallBrowser(ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: downloads})
	check(t, err)
	console := chromedp.Console(ctx)
	listening.Go(func() {
		for m, err := range console {
			if err == nil && (m.IsException() || m.Source == "security") {
				t.Errorf("%s:%d: %s", m.URL, m.Line+1, m.Text)
			}
		}
	})
	b := &tab{t, ctx, downloads}
	b.look("desktop", "light")
	return b
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.ctx, steps...))
}

func evaluate[T any](b *tab, expression string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	check(b.t, err)
	return value
}

func quoted(text string) []byte {
	literal, _ := json.Marshal(text) // a string always can be
	return literal
}

func element(selector string) string {
	return fmt.Sprintf("document.querySelector(%s)", quoted(selector))
}

// await does not use chromedp.Poll, whose eval the page's policy forbids.
func (b *tab) await(condition string) {
	b.t.Helper()
	for start := time.Now(); !evaluate[bool](b, "Boolean("+condition+")"); time.Sleep(50 * time.Millisecond) {
		if time.Since(start) > patience {
			b.t.Fatalf("%s does not come true; the page says:\n%s", condition, evaluate[string](b, "document.body.innerText"))
		}
	}
}

// see waits until an element shows some text.
func (b *tab) see(selector, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("%[1]s?.checkVisibility() && %[1]s.innerText.includes(%s)", element(selector), quoted(text)))
}

// reach presses Tab until an element has the focus. The tests never use the mouse.
func (b *tab) reach(selector string) {
	b.t.Helper()
	b.await(element(selector) + "?.checkVisibility()")
	for presses := 0; !evaluate[bool](b, "document.activeElement === "+element(selector)); presses++ {
		if presses > 100 {
			b.t.Fatalf("the keyboard does not reach %s", selector)
		}
		b.do(chromedp.KeyEvent(kb.Tab))
	}
}

// enter reaches an element, types text if there is any, and presses Enter.
func (b *tab) enter(selector, text string) {
	b.t.Helper()
	b.reach(selector)
	b.do(chromedp.KeyEvent(text + kb.Enter))
}

func labelled(label string) string { return fmt.Sprintf(`[aria-label="%s"]`, label) }

func (b *tab) look(device, scheme string) {
	b.t.Helper()
	size := chromedp.EmulateViewport(1200, 800)
	if device == "phone" {
		size = chromedp.EmulateViewport(360, 740, chromedp.EmulatePortrait, chromedp.EmulateMobile, chromedp.EmulateTouch)
	}
	b.do(size)
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia,
		emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
	check(b.t, err)
}

// picture saves the page as it looks on each device and in each scheme, if that is asked for.
func (b *tab) picture(name string, take chromedp.Action[[]byte]) {
	if *screenshots == "" {
		return
	}
	check(b.t, os.MkdirAll(*screenshots, 0o777))
	for _, view := range [][2]string{{"phone", "dark"}, {"phone", "light"}, {"desktop", "dark"}, {"desktop", "light"}} {
		b.look(view[0], view[1])
		time.Sleep(400 * time.Millisecond) // for the map's colors to settle
		picture, err := chromedp.Run(b.ctx, take)
		check(b.t, err)
		check(b.t, os.WriteFile(filepath.Join(*screenshots, fmt.Sprintf("%s-%s-%s.png", name, view[0], view[1])), picture, 0o666))
	}
}

// download saves a file through its link, and returns its bytes.
func (b *tab) download(path string) []byte {
	b.t.Helper()
	b.enter(labelled("Download "+path), "")
	for start := time.Now(); time.Since(start) < patience; time.Sleep(20 * time.Millisecond) {
		if content, err := os.ReadFile(filepath.Join(b.downloads, filepath.Base(path))); err == nil {
			return content
		}
	}
	b.t.Fatalf("%s is not downloaded", path)
	return nil
}

// scan reads the QR code that is shown, from its picture.
func (b *tab) scan() string {
	b.t.Helper()
	b.await(element(".qr") + "?.checkVisibility()")
	b.do(chromedp.Evaluate[chromedp.Void]("scrollTo(0, 0)"))
	picture, err := chromedp.Run(b.ctx, chromedp.Screenshot(chromedp.CSS(".qr")))
	check(b.t, err)
	code, err := png.Decode(bytes.NewReader(picture))
	check(b.t, err)
	text, err := qr.Decode(code)
	check(b.t, err)
	return text
}
