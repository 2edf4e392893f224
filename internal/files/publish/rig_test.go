package publish

import (
	"crypto/ed25519"
	"io"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/files/filestest"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

var (
	testKey     = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	testChannel = messages.Ticket{Publisher: messages.PublicKeyOf(testKey), Name: "test"}.Channel().Tag()
	longAgo     = time.Date(2020, 2, 3, 4, 5, 6, 0, time.UTC)
)

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func idOf(name string) messages.FileID { return messages.FileIDOf(testChannel, name) }

// A rig is a store with one channel and a folder to publish.
type rig struct {
	testing.TB
	Publication
}

func newRig(t testing.TB) *rig {
	r := &rig{TB: t}
	r.Publication = Publication{Store: storage.NewMemory(), Key: testKey, Channel: "test", Path: t.TempDir()}
	return r
}

type counts struct{ added, changed, deleted, unchanged, skipped, failed, busy int }

func (r *rig) publish(want counts) Report {
	r.Helper()
	got, err := Publish(r.Context(), r.Publication)
	if err != nil || want != (counts{got.Added, got.Changed, got.Deleted, got.Unchanged, len(got.Skipped), len(got.Failed), got.Busy}) {
		r.Fatalf("published %+v, %v; want %+v", got, err, want)
	}
	return got
}

func (r *rig) publishFails(want string) {
	r.Helper()
	if _, err := Publish(r.Context(), r.Publication); err == nil || !strings.Contains(err.Error(), want) {
		r.Fatalf("got %v, want an error with %q", err, want)
	}
}

func (r *rig) latest(name string) *messages.Certificate {
	return must(r.Store.File(testChannel, idOf(name))).Latest
}

func (r *rig) stored() tree {
	files := tree{}
	for f, err := range r.Store.Files(testChannel) {
		if check(err); f.Readable != nil {
			files[f.Readable.Path] = string(must(io.ReadAll(r.Store.Open(f.Readable.Content))))
		}
	}
	return files
}

func (r *rig) equal(got, want tree) {
	r.Helper()
	if !maps.Equal(got, want) {
		r.Fatalf("got %.80q\nwant %.80q", got, want)
	}
}

// arrive gives the store the next version of a file, as a neighbor would.
func (r *rig) arrive(c messages.Certificate, text string) {
	if !c.Deleted {
		var err error
		c.Content, _, err = r.Store.Import(strings.NewReader(text), int64(len(text)), defaultChunkSize)
		check(err)
	}
	c.Version++
	if f, err := r.Store.File(testChannel, idOf(c.Path)); err == nil {
		c.Version += f.Latest.Version
	}
	check(c.Sign(testKey, "test"))
	must(r.Store.Accept(&c, true))
}

type tree = filestest.Tree
