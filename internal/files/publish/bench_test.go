package publish

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/passby-net/passby/storage"
)

// sourceOf returns a rig with a store on disk, and random files in one folder.
func sourceOf(b *testing.B, files int, size int64) *rig {
	r := newRig(b)
	random := rand.NewChaCha8([32]byte{})
	for i := range files {
		f := must(os.Create(filepath.Join(r.Path, fmt.Sprintf("f%06d", i))))
		must(io.CopyN(f, random, size))
		if size > 2<<20 {
			check(f.Sync())
		}
		check(f.Close())
	}
	r.newStore()
	b.SetBytes(int64(files) * size)
	return r
}

func (r *rig) newStore() {
	check(r.Store.Close())
	store := must(storage.Open(r.TempDir()))
	r.start(store)
	r.Cleanup(func() { check(store.Close()) })
}

func BenchmarkPublish(b *testing.B) {
	for _, files := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint("new/", files), func(b *testing.B) {
			r := sourceOf(b, files, 1024)
			for b.Loop() {
				r.publish(counts{added: files})
				b.StopTimer()
				r.newStore()
				b.StartTimer()
			}
		})
		b.Run(fmt.Sprint("unchanged/", files), func(b *testing.B) {
			r := sourceOf(b, files, 1024)
			r.publish(counts{added: files})
			for b.Loop() {
				r.publish(counts{unchanged: files})
			}
		})
	}
}
