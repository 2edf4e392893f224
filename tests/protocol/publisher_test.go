package protocol

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// A sourceFolder is a folder to publish, whose times follow the scene's clock.
type sourceFolder struct {
	*scene
	dir string
}

func (f sourceFolder) write(name, text string) {
	f.Run(time.Second)
	f.must(os.WriteFile(filepath.Join(f.dir, name), []byte(text), 0o666))
	f.must(os.Chtimes(filepath.Join(f.dir, name), f.Now(), f.Now()))
}

func (f sourceFolder) remove(name string) {
	f.Run(time.Second)
	f.must(errors.Join(os.Remove(filepath.Join(f.dir, name)), os.Chtimes(f.dir, f.Now(), f.Now())))
}

func (f sourceFolder) publishOn(h *world.Host, o actors.PublishOptions) messages.Ticket {
	done, err := h.Publish(f.t.Context(), "c", f.dir, o)
	f.must(err)
	return done.Ticket
}

// awaitFiles runs until h says that its one channel is complete, with just the given files.
func (f sourceFolder) awaitFiles(h *world.Host, want map[string]string) {
	f.t.Helper()
	f.until(time.Minute, "the folder's files arrive", func() bool {
		for name, text := range want {
			if r, err := h.Open(f.t.Context(), "c", name); err != nil || !readsAs(r, text) {
				return false
			}
		}
		sum := f.progress(h)
		return sum.Complete && sum.Files == len(want)
	})
}

func readsAs(r io.Reader, text string) bool {
	data, err := io.ReadAll(r)
	return err == nil && string(data) == text
}

func TestARestoredPublisherWarnsAndItsNewerChangesWin(t *testing.T) {
	t.Parallel()
	f := sourceFolder{newScene(t, 1, air.Flat), t.TempDir()}
	f.air.Everyone(0.1)
	publisher, backup := f.host(), f.host()
	backup.Key = publisher.Key
	f.restart(backup)
	f.write("a", "one")
	f.write("k", "kept")
	ticket := f.publishOn(publisher, actors.PublishOptions{})
	f.publishOn(backup, actors.PublishOptions{})
	f.must(backup.Stop())
	f.write("later", "secret")
	for _, text := range []string{"two", "three", "four"} {
		f.write("a", text)
		f.publishOn(publisher, actors.PublishOptions{})
	}
	receiver := f.subscribers(1, ticket)[0]
	f.awaitFiles(receiver, map[string]string{"a": "four", "k": "kept", "later": "secret"})
	f.must(errors.Join(publisher.Stop(), receiver.Stop(), backup.Start()))

	f.write("a", "five")
	f.remove("later")
	f.publishOn(backup, actors.PublishOptions{})
	events := backup.Events(t.Context())
	f.must(receiver.Start())
	for _, h := range []*world.Host{receiver, backup} {
		f.awaitFiles(h, map[string]string{"a": "five", "k": "kept"})
	}
	warned := false
	for len(events) > 0 {
		e := <-events
		warned = warned || e.Kind == actors.Warning && e.Ticket == ticket && strings.Contains(e.Detail, "overtaken")
	}
	if !warned {
		t.Error("the publisher did not warn")
	}
}

func TestAVersionThatCannotBeFlushedStaysOffTheAir(t *testing.T) {
	t.Parallel()
	s, full := newScene(t, 1, air.Flat), false
	s.air.Everyone(0)
	publisher := s.host(func(h *world.Host) {
		h.Store = storage.NewFaulty(func(op storage.Op) error {
			if full && op == storage.OpFlush {
				return errors.New("no space")
			}
			return nil
		}).Store
	})
	receiver := s.subscribers(1, s.put(publisher, "c", "a", []byte("first")))[0]
	s.finish(time.Minute, receiver)
	full = true
	if _, err := publisher.Put(t.Context(), "c", "a", strings.NewReader("second"), 6, actors.Details{}); err == nil {
		t.Fatal("a version that is not durable was reported as published")
	}
	s.Run(10 * time.Second)
	if !s.holds(receiver, "c", "a", []byte("first")) || !s.holds(publisher, "c", "a", []byte("first")) {
		t.Error("the version that failed has taken the place of the last")
	}
	full = false
	s.put(publisher, "c", "a", []byte("third"))
	s.finish(time.Minute, receiver)
}

func TestAPublisherHealsFromItsSource(t *testing.T) {
	t.Parallel()
	f, disk := sourceFolder{newScene(t, 1, air.Flat), t.TempDir()}, storage.NewFaulty(func(storage.Op) error { return nil })
	f.air.Everyone(0)
	publisher := f.host(func(h *world.Host) { h.Store = disk.Store })
	f.write("a", "the only copy")
	ticket := f.publishOn(publisher, actors.PublishOptions{})
	f.write("b", "not published")
	if !disk.Rot(0) {
		t.Fatal("there was no chunk to damage")
	}
	f.awaitFiles(f.subscribers(1, ticket)[0], map[string]string{"a": "the only copy"})
}

func TestAWatchedLogKeepsArriving(t *testing.T) {
	t.Parallel()
	f := sourceFolder{newScene(t, 1, air.Flat), t.TempDir()}
	f.air.Everyone(0)
	receiver := f.subscribers(1, f.publishOn(f.host(), actors.PublishOptions{Watch: true}))[0]
	text := ""
	for range 100 {
		text += "a line\n"
		f.must(os.WriteFile(filepath.Join(f.dir, "log"), []byte(text), 0o666))
		f.must(os.Chtimes(filepath.Join(f.dir, "log"), f.Now(), f.Now()))
		f.Run(300 * ms)
	}
	f.atLeast("share of the log that has arrived while it is written", float64(len(f.read(receiver, "c", "log")))/float64(len(text)), 0.8)
	f.awaitFiles(receiver, map[string]string{"log": text})
}
