package export

import (
	"crypto/ed25519"
	"maps"
	"path/filepath"
	"slices"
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

// A rig is a store with one channel and a folder to export to.
type rig struct {
	testing.TB
	Store    *storage.Store
	out      string
	exporter *Exporter
}

func newRig(t testing.TB) *rig {
	r := &rig{TB: t, out: filepath.Join(t.TempDir(), "out")}
	r.Store = storage.NewMemory()
	r.exporter = newExporter(r.Store, r.out)
	return r
}

func newExporter(store *storage.Store, dir string) *Exporter {
	return NewRegistry(store, nil).Exporter(Folder{Channel: testChannel, Dir: dir})
}

func (r *rig) latest(name string) *messages.Certificate {
	return must(r.Store.File(testChannel, idOf(name))).Latest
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

func (r *rig) put(name, text string) {
	r.arrive(messages.Certificate{Path: name, Modified: longAgo}, text)
}

func (r *rig) delete(name string) { r.arrive(messages.Certificate{Path: name, Deleted: true}, "") }

func (r *rig) export(name string, want ...Action) Outcome {
	r.Helper()
	outcomes := must(r.exporter.Export(r.Context(), []messages.FileID{idOf(name)}))
	if !slices.EqualFunc(outcomes, want, func(o Outcome, a Action) bool { return o.Action == a }) {
		r.Fatalf("exported %+v, want %v", outcomes, want)
	}
	return outcomes[0]
}

func (r *rig) pending() (ids []messages.FileID) {
	audit := r.exporter.registry.Audit(r.exporter.folder)
	defer audit.Close()
	if audit.err == nil {
		audit.batch.disk.admit = r.exporter.admit
	}
	for name, err := range audit.Pending(r.Context()) {
		check(err)
		ids = append(ids, idOf(name))
	}
	return ids
}

func (r *rig) exportPending() {
	r.Helper()
	for _, o := range must(r.exporter.Export(r.Context(), r.pending())) {
		if o.Err != nil {
			r.Fatal(o.Err)
		}
	}
}

// exported checks the export folder, and that the exporter is content with it.
func (r *rig) exported(want tree) {
	r.Helper()
	r.equal(filestest.Read(r.out), want)
	if ids := r.pending(); len(ids) > 0 {
		r.Fatalf("%d files are still pending", len(ids))
	}
}

type tree = filestest.Tree

const defaultChunkSize = 128 << 10
