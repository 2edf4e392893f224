package publish

import (
	"crypto/ed25519"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/files/filestest"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

var (
	testKey     = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	testTicket  = messages.Ticket{Publisher: messages.PublicKeyOf(testKey), Name: "test"}
	testChannel = testTicket.Channel().Tag()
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
	*Publisher
	Store     *storage.Store
	key       ed25519.PrivateKey
	ahead     time.Duration // of the wall clock
	maxFiles  int
	mends     int
	announced []storage.Change
}

func newRig(t testing.TB) *rig {
	r := &rig{TB: t, key: testKey, maxFiles: 1 << 20, Publication: Publication{Ticket: testTicket, Path: t.TempDir()}}
	r.start(storage.NewMemory())
	return r
}

// start gives the rig a new Publisher, as a restart of its node would.
func (r *rig) start(store *storage.Store) {
	r.Store = store
	r.Publisher = New(Options{
		Store: store, MaxFiles: r.maxFiles,
		Key:       func() (ed25519.PrivateKey, error) { return r.key, nil },
		Now:       func() time.Time { return time.Now().Add(r.ahead) },
		Mends:     func() int { return r.mends },
		Announce:  func(changes []storage.Change) { r.announced = append(r.announced, changes...) },
		ListingOf: func(about map[string]string) (map[string]string, bool) { return about, about["unlisted"] != "" },
	})
	check(r.Recover())
}

// news returns the versions of files that were announced since the last call.
func (r *rig) news() (lines []string) {
	for _, change := range r.announced {
		if c := change.File.Latest; c.Channel == testChannel && !messages.Reserved(c.Path) {
			lines = append(lines, fmt.Sprint(c.Path, " ", c.Version, " ", c.Deleted))
		}
	}
	r.announced = nil
	return lines
}

func (r *rig) upload(name, text string) error {
	content, err := r.Import(strings.NewReader(text), int64(len(text)), defaultChunkSize)
	if err != nil {
		return err
	}
	return r.Put(testTicket, &messages.Certificate{Path: name, Content: content, Modified: r.now()})
}

// isSealed reads the channel as a receiver would.
func (r *rig) isSealed() bool {
	var sum channelSum
	for f, err := range r.Store.Files(testChannel) {
		check(err)
		sum.replace(nil, f.Latest)
	}
	return sum.isSealed()
}

func (r *rig) troubled(want string) {
	r.Helper()
	if got := r.Trouble(testChannel, []string{r.Path}, r.isSealed()); !strings.Contains(got, want) || want == "" && got != "" {
		r.Fatalf("the trouble is %q, want %q", got, want)
	}
}

// edit writes a file with a time that the rig's clock has just reached.
func (r *rig) edit(name, text string) {
	r.ahead += time.Minute
	tree{name: text}.Write(r.Path)
	check(os.Chtimes(filepath.Join(r.Path, name), r.now(), r.now()))
}

func (r *rig) remove(name string) {
	r.ahead += time.Minute
	check(os.Remove(filepath.Join(r.Path, name)))
	check(os.Chtimes(filepath.Dir(filepath.Join(r.Path, name)), r.now(), r.now()))
}

func appendTo(path, text string) {
	f := must(os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o666))
	must(f.WriteString(text))
	check(f.Close())
}

type counts struct{ added, changed, deleted, unchanged, skipped, failed, busy int }

func (r *rig) publish(want counts) Report {
	r.Helper()
	got, err := r.Publish(r.Context(), r.Publication)
	if err != nil || want != (counts{got.Added, got.Changed, got.Deleted, got.Unchanged, len(got.Skipped), len(got.Failed), got.Busy}) {
		r.Fatalf("published %+v, %v; want %+v", got, err, want)
	}
	return got
}

func (r *rig) publishFails(want string) {
	r.Helper()
	if _, err := r.Publish(r.Context(), r.Publication); err == nil || !strings.Contains(err.Error(), want) {
		r.Fatalf("got %v, want an error with %q", err, want)
	}
}

func (r *rig) latest(name string) *messages.Certificate {
	return must(r.Store.File(testChannel, idOf(name))).Latest
}

func (r *rig) stored() tree {
	files := tree{}
	for f, err := range r.Store.Files(testChannel) {
		check(err)
		if f.Readable != nil {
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
