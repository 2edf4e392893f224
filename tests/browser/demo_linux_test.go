package browser

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/passby-net/passby/internal/cli/demo"
)

func watchTheDemo(t *testing.T, b *tab) {
	path := filepath.Join(t.TempDir(), "sample")
	check(t, os.WriteFile(path, noise(50_000), 0o600))
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	links, ended := make(chan string, 1), make(chan error, 1)
	var result demo.Result
	go func() {
		ended <- demo.Watch(ctx, path, "0", func(line string) {
			if at := strings.Index(line, "http://"); at >= 0 {
				links <- line[at:]
			}
		}, func(r demo.Result) error { result = r; return nil })
	}()
	select {
	case link := <-links:
		b.do(chromedp.Navigate(link))
	case err := <-ended:
		t.Fatalf("the demo gives no link: %v", err)
	}
	b.see("#story", "All 3 copies match")
	b.see("#channels", "1 file · 50 kB")
	b.enter(labelled("Subscribe: notes"), "")
	b.await(element(labelled("Open welcome.txt")))
	b.picture("demo", chromedp.FullScreenshot(100))
	interrupt()
	if err := <-ended; err != nil || result.Copies != 3 {
		t.Errorf("the demo ends with %+v, %v", result, err)
	}
}
