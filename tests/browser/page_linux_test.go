package browser

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/web"
	"github.com/passby-net/passby/storage"
)

// The parts share a browser, since starting one costs more than any of them.
func TestPage(t *testing.T) {
	shared := newTab(t)
	for _, part := range []struct {
		name string
		run  func(*testing.T, *tab)
	}{
		{"subscribe, watch and download", subscribeWatchAndDownload},
		{"markup stays text", markupStaysText},
		{"unlock and publish", unlockAndPublish},
		{"from another machine", fromAnotherMachine},
		{"on a phone, and a feed", onAPhoneAndAFeed},
		{"the demo", watchTheDemo},
	} {
		t.Run(part.name, func(t *testing.T) { part.run(t, &tab{t, shared.ctx, shared.downloads}) })
	}
}

func subscribeWatchAndDownload(t *testing.T, b *tab) {
	air, film := newAir(t), noise(3_000_000)
	s, other := newSite(t, air), newNeighbor(t, air)
	// The publisher is slow until the page has shown a part of the file, however long that takes to draw.
	slow := air
	slow.Radios = []string{air.Radios[0] + ",rate=1Mbit/s"}
	_, key, _ := ed25519.GenerateKey(nil) // it never fails
	options := actors.Options{Config: &slow, Key: key, Store: storage.NewMemory()}
	publisher := start(t, options)
	ticket := put(t, publisher, "valley", "ridge-walk.mp4", film)
	put(t, publisher, "valley", "birdsong.wav", silence())
	put(t, other, "trail-maps", "north.txt", []byte("Keep left."))
	_, err := other.Describe(t.Context(), "trail-maps", actors.About{Title: "Paths and huts"})
	check(t, err)

	b.do(chromedp.Navigate(web.Link(s.server.URL(), s.token)))
	b.await("!location.href.includes('token')")
	b.see("#neighbors", "stable")
	b.see("#actors", "push queue")
	b.see("#nearby", "Paths and huts")
	b.enter(labelled("Subscribe: valley"), "")
	b.await(`document.querySelectorAll('.map .all').length > 8 && document.querySelectorAll('.map i:not(.all)').length > 20`)
	b.see("#transfers", "of 184 chunks")
	b.picture("transfer", chromedp.FullScreenshot(100))
	b.picture("screen", chromedp.CaptureScreenshot())
	check(t, publisher.Close())
	options.Config = &air
	start(t, options)
	b.see("#transfers", "184 of 184 chunks")
	b.see("#events", "valley/ridge-walk.mp4 is whole")
	b.await(`/^\d.*MB in all$/m.test(` + element("#rates") + `.innerText)`)
	if !bytes.Equal(b.download("ridge-walk.mp4"), film) {
		t.Error("the download differs from what was published")
	}
	b.await(`/\t\d\.\d MB\t/.test(` + element("#encounters") + `.innerText)`)

	b.enter(labelled("Play birdsong.wav"), "")
	b.await(element("#panel audio") + "?.duration === 2")
	b.do(chromedp.KeyEvent(kb.Escape))
	b.await("!" + element("audio"))

	b.look("desktop", "dark") // in which a code must still be dark on light
	defer b.look("desktop", "light")
	b.enter(labelled("Ticket: valley"), "")
	if text := b.scan(); text != ticket.String() {
		t.Errorf("the QR code reads %q", text)
	}
	b.picture("ticket", chromedp.CaptureScreenshot())
	b.do(chromedp.KeyEvent(kb.Escape))

	// An enclosure also plays when its address is opened by itself.
	b.do(chromedp.Navigate(s.server.URL() + "/files/valley/birdsong.wav"))
	b.await(element("video") + "?.duration === 2")

	b.do(chromedp.Navigate(s.server.URL()))
	b.do(chromedp.Evaluate[chromedp.Void]("asked = 0; confirm = () => ++asked > 1; undefined")) // no, and then yes
	b.enter(labelled("Unsubscribe: valley"), "")
	b.await("asked === 1")
	_, copyErr := s.Copy(t.Context(), io.Discard, "valley", "birdsong.wav")
	check(t, copyErr)
	b.enter(labelled("Unsubscribe: valley"), "")
	b.see("#notice", `No longer following "valley"`)
	b.see("#channels", "None yet")
	b.await(element(labelled("Subscribe: valley")))
	if channels, err := s.Channels(t.Context()); err != nil || len(channels) > 0 {
		t.Errorf("after unsubscribing: %+v, %v", channels, err)
	}
}

func markupStaysText(t *testing.T, b *tab) {
	const script = `<script>localStorage.ran = 1</script>`
	const markup = `<img src=x onerror='localStorage.ran=1'>`
	air, long := newAir(t), strings.Repeat("long", 60)
	s, publisher := newSite(t, air), newNeighbor(t, air)
	for path, content := range map[string]string{
		"<script>": "", markup: "", long: "", "a\u202egpj\u200b.exe": "", "100% #1?.txt": script,
		"page.html": script, "drawing.svg": `<svg xmlns="http://www.w3.org/2000/svg">` + script + `</svg>`,
	} {
		put(t, publisher, "<b>", path, []byte(content))
	}
	_, err := publisher.Describe(t.Context(), "<b>", actors.About{Title: markup, Description: script + long})
	check(t, err)

	b.look("phone", "dark")
	defer b.look("desktop", "light")
	b.do(chromedp.Navigate(web.Link(s.server.URL(), s.token)))
	const fits = "document.documentElement.scrollWidth <= 360"
	b.see("#nearby", script)
	b.await(fits)
	b.enter(labelled("Subscribe: <b>"), "")
	for _, text := range []string{"7 files", "<script>", markup, long, `a\u202egpj\u200b.exe`} {
		b.see("#channels", text)
	}
	b.await(fits + " && !document.querySelector('main :is(script, img, b)')")
	b.await(`getComputedStyle(document.body).backgroundColor === 'rgb(14, 20, 19)'`)
	b.picture("markup", chromedp.FullScreenshot(100))

	// Going to a published page only ever downloads it.
	for _, path := range []string{"page.html", "drawing.svg"} {
		b.await(element(labelled("Download " + path)))
		b.do(chromedp.RemoveAttribute(chromedp.CSS(labelled("Download "+path)), "download"))
		if !bytes.Contains(b.download(path), []byte(script)) {
			t.Errorf("%s was changed", path)
		}
	}
	b.await(element(labelled("Open 100% #1?.txt")))
	b.do(chromedp.Navigate(evaluate[string](b, element(labelled("Open 100% #1?.txt"))+".href")))
	b.see("body", script)
	b.do(chromedp.Navigate(s.server.URL()))
	b.await("!localStorage.ran")
}

func unlockAndPublish(t *testing.T, b *tab) {
	s, dir, photo := newSite(t, newAir(t)), t.TempDir(), noise(100_000)
	choose := func(name string, content []byte) {
		check(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
		b.do(chromedp.SetUploadFiles(chromedp.CSS("#publish [type=file]"), []string{filepath.Join(dir, name)}))
	}
	b.do(chromedp.Navigate(s.server.URL()))
	b.see("#lock", "Unlock")
	b.picture("new", chromedp.FullScreenshot(100))
	choose("a & b.jpg", photo)
	b.enter("#publish [name=channel]", "photos")
	b.enter("#unlock input", "wrong")
	b.see("#unlock", "the token is wrong; passby token on the node")
	b.picture("unlock", chromedp.CaptureScreenshot())
	b.do(chromedp.Evaluate[chromedp.Void](element("#unlock input") + ".select()"))
	b.enter("#unlock input", string(s.token))
	b.see("#notice", "Published 1 file")
	b.see("#channels", "a & b.jpg")
	var stored bytes.Buffer
	_, copyErr := s.Copy(t.Context(), &stored, "photos", "a & b.jpg")
	check(t, copyErr)
	if !bytes.Equal(stored.Bytes(), photo) {
		t.Error("the store differs from what was uploaded")
	}

	choose("large", noise(100_001))
	b.enter("#publish button", "")
	b.see("#notice", "max_upload is 100 kB")
	if _, err := s.Copy(t.Context(), io.Discard, "photos", "large"); err == nil {
		t.Error("the large file was published")
	}
	b.enter("#follow input", "passby1aaaa")
	b.see("#notice", "mistyped")

	check(t, s.server.Close())
	b.see("#link", "does not answer")
}

func fromAnotherMachine(t *testing.T, b *tab) {
	s := newSite(t, newAir(t))
	put(t, s.Node, "notes", "secret.bin", []byte("for the owner"))
	b.do(chromedp.Navigate(strings.Replace(s.server.URL(), "127.0.0.1", "node.test", 1)))
	b.see("#locked", "needs its token")
	b.await("!document.body.textContent.includes('notes')")
	b.enter("#lock", "")
	b.enter("#unlock input", string(s.token))
	b.enter(labelled("Files: notes"), "")
	if got := b.download("secret.bin"); string(got) != "for the owner" {
		t.Errorf("the download is %q", got)
	}
	b.enter("#lock", "")
	b.see("#locked", "needs its token")
	b.await("!localStorage.length && !document.body.innerText.includes('notes')")
}

func onAPhoneAndAFeed(t *testing.T, b *tab) {
	s := newSite(t, newAir(t))
	put(t, s.Node, "talks", "one.wav", silence())
	phoneURL := strings.Replace(s.server.URL(), "127.0.0.1", "node.test", 1)
	b.do(chromedp.Navigate(web.Link(s.server.URL(), s.token)))
	b.see("#lock", "Lock")
	b.await("!" + element("#phone")) // a phone could not reach loopback

	b.do(chromedp.Navigate(web.Link(s.withOtherURLs(t, "http://other.test", phoneURL), s.token)))
	b.enter("#phone", "")
	b.reach("#panel select")
	b.do(chromedp.KeyEvent(kb.ArrowDown))
	b.await(element("#panel textarea") + ".value.includes('node.test')")
	link := b.scan()
	b.picture("phone", chromedp.CaptureScreenshot())

	b.look("phone", "light")
	defer b.look("desktop", "light")
	b.do(chromedp.Navigate(link))
	b.await("location.origin === " + string(quoted(phoneURL)))
	b.see("#lock", "Lock")
	b.enter(labelled("Feed: talks"), "")
	b.see("#panel", "podcast app")
	b.await(fmt.Sprintf("%[1]s.scrollHeight <= %[1]s.clientHeight", element("#panel textarea")))
	b.picture("feed", chromedp.CaptureScreenshot())
	b.look("desktop", "light")
	address := b.scan()
	if !strings.HasPrefix(address, phoneURL) || !strings.HasSuffix(address, "?token="+string(s.token.Guest())) {
		t.Fatalf("the feed is at %s", address)
	}
	// A podcast app has nothing but that address.
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, s.server.URL()+strings.TrimPrefix(address, phoneURL), nil)
	check(t, err)
	request.Host = "node.test"
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	feed, err := io.ReadAll(response.Body)
	check(t, errors.Join(err, response.Body.Close()))
	if !bytes.Contains(feed, []byte("one.wav?token=")) {
		t.Errorf("the feed is %s", feed)
	}
}
