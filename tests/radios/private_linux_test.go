package radios

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/cli/doctor"
	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/udp"
)

const (
	key    = "correct horse battery staple"
	ourKey = "PASSBY_NETWORK_KEY=" + key
)

// A tap is a radio that keeps all that it hears.
type tap struct {
	radio.Radio
	mu     sync.Mutex
	frames []radio.Frame
}

func newTap(t *testing.T, text string) *tap {
	spec, err := radio.ParseSpec(text)
	must(t, err)
	w := new(tap)
	w.Radio, err = udp.Open(spec)
	must(t, err)
	t.Cleanup(func() { must(t, w.Close()) })
	must(t, w.Start(func(frames []radio.Frame) {
		w.mu.Lock()
		defer w.mu.Unlock()
		for _, f := range frames {
			w.frames = append(w.frames, radio.Frame{Data: f.Data})
		}
	}))
	return w
}

func (w *tap) heard() []radio.Frame {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.frames)
}

func TestACaptureShowsNamesAndContentOnlyInTheOpen(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "key")
	must(t, os.WriteFile(file, []byte(key+"\n"), 0o600))
	for _, isPrivate := range []bool{false, true} {
		air := loopback(t)
		from, to := newNode(t, air).with("PASSBY_WAY=broadcast"), newNode(t, air).with("PASSBY_WAY=broadcast")
		if isPrivate {
			from, to = from.with(ourKey), to.with("PASSBY_NETWORK_KEY_FILE="+file)
		}
		w, c := newTap(t, air), from.publish(50_000)
		from.run()
		to.subscribe(c).run()
		to.await(c)
		content, err := os.ReadFile(filepath.Join(c.source, c.files[0].Name))
		must(t, err)
		var capture []byte
		drivertest.Await(t, "the capture", func() bool {
			capture = nil
			for _, f := range w.heard() {
				capture = append(capture, f.Data...)
			}
			return len(capture) > len(content)
		})
		holds := func(part []byte) bool { return bytes.Contains(capture, part) }
		for what, shows := range map[string]bool{
			"file's name": holds([]byte(c.files[0].Name)),
			"content":     slices.ContainsFunc(slices.Collect(slices.Chunk(content, 16)), holds),
		} {
			if shows == isPrivate {
				t.Errorf("private: %v, and the capture shows the %s: %v", isPrivate, what, shows)
			}
		}
	}
}

func TestOutsidersAndReplaysGetNoAnswer(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	air := loopback(t)
	insider, friend := newNode(t, air).with(ourKey), newNode(t, air).with(ourKey)
	c := insider.publish(1000)
	insider.run()
	w := newTap(t, air)
	stopFriend := friend.run()
	drivertest.Await(t, "the friend", func() bool { return len(insider.status().Neighbors) == 1 })
	stopFriend()
	friendID := insider.status().Neighbors

	before := insider.status().Counters
	replay := w.heard()
	must(t, w.Send(replay))
	drivertest.Await(t, "replays to be refused", func() bool { return insider.status().Counters.RefusedFrames > before.RefusedFrames })

	for advice, outsider := range map[string]*node{
		"may have a network key": newNode(t, air),
		"the same key":           newNode(t, air).with(ourKey + "?"),
	} {
		stop := outsider.subscribe(c).run()
		drivertest.Await(t, advice, func() bool {
			r := decode[doctor.Report](outsider, "doctor", "--listen", "100ms")
			return len(r.Neighbors) == 0 && bytes.Contains(fmt.Append(nil, r.Advice), []byte(advice))
		})
		stop()
	}
	if after := insider.status(); after.Counters.BlockBytesSent > 0 || len(after.Neighbors) > len(friendID) || after.Counters.FramesReceived != before.FramesReceived {
		t.Errorf("the insider heeded them: %+v", after)
	}
}

func TestAKeyIsNeverIgnored(t *testing.T) {
	t.Parallel()
	n := newNode(t, loopback(t))
	n.run()
	_, err := n.with(ourKey).try("share", t.TempDir())
	wantIn(t, fmt.Sprint(err), "has no network key")
	_, err = newNode(t, loopback(t)).with("PASSBY_NETWORK_KEY=hunter2").try("run")
	wantIn(t, fmt.Sprint(err), "needs 16 or more")
	_, err = newNode(t, loopback(t)+",mtu=116").with(ourKey).try("run")
	wantIn(t, fmt.Sprint(err), "a private network needs 132")
}
