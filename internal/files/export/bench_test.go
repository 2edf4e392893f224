package export

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// storeOf returns a rig whose store is on disk, and holds random files.
func storeOf(b *testing.B, files int, size int64) *rig {
	r, random := newRig(b), rand.NewChaCha8([32]byte{})
	r.Store = must(storage.Open(b.TempDir()))
	b.Cleanup(func() { check(r.Store.Close()) })
	for i := range files {
		content, _, err := r.Store.Import(random, size, defaultChunkSize)
		check(err)
		c := &messages.Certificate{Path: fmt.Sprintf("f%06d", i), Version: 1, Modified: longAgo, Content: content}
		check(c.Sign(testKey, "test"))
		must(r.Store.Accept(c, true))
	}
	check(r.Store.Flush())
	r.exporter = newExporter(r.Store, r.out)
	return r
}

func BenchmarkExport(b *testing.B) {
	for _, test := range []struct {
		name                   string
		files, batch, together int
		size                   int64
	}{
		{"2000x4KiB/singly", 2000, 1, 1, 4 << 10},
		{"2000x4KiB/by16", 2000, 16, 1, 4 << 10},
		{"2000x4KiB/all", 2000, 2000, 1, 4 << 10},
		{"16MB/16together", 1, 1, 16, 16e6},
		{"1GB", 1, 1, 1, 1e9},
	} {
		b.Run(test.name, func(b *testing.B) {
			r := storeOf(b, test.files, test.size)
			ids := r.pending()
			b.SetBytes(int64(test.files*test.together) * test.size)
			for b.Loop() {
				var group sync.WaitGroup
				for range test.together {
					e := newExporter(r.Store, b.TempDir())
					group.Go(func() { exportAll(b, e, ids, test.batch) })
				}
				group.Wait()
			}
		})
	}
}

func exportAll(b *testing.B, e *Exporter, ids []messages.FileID, batch int) {
	for part := range slices.Chunk(ids, batch) {
		for _, o := range must(e.Export(b.Context(), part)) {
			if o.Action != Written {
				b.Errorf("%+v", o)
			}
		}
	}
}

func BenchmarkScan(b *testing.B) {
	r := storeOf(b, 10_000, 1)
	r.exportPending()
	for b.Loop() {
		for _, o := range must(r.exporter.Export(b.Context(), must(r.exporter.Files()))) {
			if o.Action != Unchanged {
				b.Fatalf("%+v", o)
			}
		}
	}
}
