package storage

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"io"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/passby-net/passby/messages"
)

const channel messages.ChannelTag = 7

var epoch = time.Unix(1_700_000_000, 0).UTC()

// failer is what testing.T, testing.B and rapid.T share.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// must is for calls that are not what a test is about.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func is(t failer, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got error %v, want %v", got, want)
	}
}

func equal[T comparable](t failer, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func all[T any](seq iter.Seq2[T, error]) (list []T) {
	for v, err := range seq {
		list = append(list, must(v, err))
	}
	return list
}

func firstError[T any](seq iter.Seq2[T, error]) error {
	for _, err := range seq {
		return err
	}
	return nil
}

// onBoth runs a test of the contract on each kind of store.
func onBoth(t *testing.T, test func(*testing.T, *Store)) {
	for name, s := range map[string]*Store{"memory": NewMemory(), "pebble": must(openOn(vfs.NewMem(), ""))} {
		t.Run(name, func(t *testing.T) {
			defer func() { is(t, s.Close(), nil) }()
			test(t, s)
			if !errors.Is(s.Flush(), ErrClosed) {
				audit(t, s)
			}
		})
	}
}

func random(seed byte, size int) []byte {
	b := make([]byte, size)
	must(rand.NewChaCha8([32]byte{seed}).Read(b))
	return b
}

// A sample is a content with its bytes and all its chunks.
type sample struct {
	messages.Content
	data   []byte
	chunks [][]byte
}

func newSample(data []byte, chunkSize int) sample {
	rest := bytes.NewBuffer(data)
	chunks := make([][]byte, messages.Content{Size: int64(len(data)), ChunkSize: chunkSize}.Chunks())
	c := must(messages.BuildTree(int64(len(data)), chunkSize,
		func(n int) ([]byte, error) { return rest.Next(n), nil },
		func(i messages.ChunkIndex, chunk []byte) error {
			chunks[i] = bytes.Clone(chunk)
			return nil
		}))
	return sample{c, data, chunks}
}

// small has the given number of 64-byte data chunks.
func small(seed byte, chunks int) sample { return newSample(random(seed, 64*chunks), 64) }

// edited differs from x in the given data chunks.
func (x sample) edited(chunks ...int) sample {
	data := bytes.Clone(x.data)
	for _, i := range chunks {
		data[i*x.ChunkSize]++
	}
	return newSample(data, x.ChunkSize)
}

func (x sample) top() messages.ChunkIndex { return x.Chunks() - 1 }

func (x sample) as(path string, version uint64) *messages.Certificate {
	return &messages.Certificate{Channel: channel, Path: path, Version: version, Modified: epoch, Content: x.Content,
		Signature: [ed25519.SignatureSize]byte{byte(version)}}
}

func tombstone(path string, version uint64) *messages.Certificate {
	return &messages.Certificate{Channel: channel, Path: path, Version: version, Modified: epoch, Deleted: true}
}

func (x sample) put(s *Store, i messages.ChunkIndex) Gain {
	return must(s.PutChunk(x.Tag(), i, x.chunks[i]))
}

// fetch puts what is missing from the top down, and counts the data chunks that took.
func (x sample) fetch(s *Store) (last Gain, dataChunks int) {
	for i := x.Chunks(); i > 0; i-- {
		if last.Whole || must(s.Holding(x.Tag())).Have.Test(uint(i-1)) {
			continue
		}
		last = x.put(s, i-1)
		if i-1 < x.DataChunks() {
			dataChunks++
		}
	}
	return last, dataChunks
}

func (x sample) importInto(s *Store) Gain {
	c, gain, err := s.Import(bytes.NewReader(x.data), x.Size, x.ChunkSize)
	if must(c, err) != x.Content {
		panic("Import gave another content")
	}
	return gain
}

func (x sample) publish(s *Store, path string, version uint64) Change {
	x.importInto(s)
	return must(s.Accept(x.as(path, version), true))
}

func (x sample) readsBack(t failer, s *Store) {
	t.Helper()
	got, err := io.ReadAll(s.Open(x.Content))
	is(t, err, nil)
	equal(t, "the bytes read back", bytes.Equal(got, x.data), true)
}

func fileAt(s *Store, path string) File {
	return must(s.File(channel, messages.FileIDOf(channel, path)))
}

// reclaimAll deletes every orphan.
func reclaimAll(s *Store) int64 {
	return must(s.Reclaim(epoch, 0, 0)) + must(s.Reclaim(epoch.Add(time.Hour), 0, 0))
}

// audit works out every count and list from the files and chunks, and compares
// them with what is stored, so that no key is missing or left behind.
func audit(t failer, s *Store) {
	t.Helper()
	users, wanters := map[messages.ContentTag]uint64{}, map[messages.ContentTag]uint64{}
	expected := map[string]bool{}
	for _, e := range all(entries(s.kv, in(spaceFiles))) {
		f := must(s.loadFile(e.key, e.value))
		expected[string(interimKey(e.key))] = f.Interim != nil
		for n, c := range f.uses() {
			users[c.Tag()]++
			expected[string(userKey(c.Tag(), e.key))] = true
			if n == 0 {
				wanters[c.Tag()]++
				r := must(s.record(c.Tag()))
				equal(t, "complete", f.Complete(), r.whole())
				equal(t, "the latest is whole", f.Complete(), must(s.Holding(f.Latest.Content.Tag())).Have.All())
			}
		}
		if f.Readable != nil {
			equal(t, "the readable version is whole", must(s.Holding(f.Readable.Content.Tag())).Have.All(), true)
		}
	}
	var records []record
	for _, e := range all(entries(s.kv, in(spaceContents))) {
		if len(e.key) > tagKeyLen {
			continue
		}
		expected[string(e.key)] = true
		r := must(s.record(messages.ContentTag(e.key.u64At(1))))
		records = append(records, r)
		users[r.bases[0]]++
		users[r.bases[1]]++
	}
	delete(users, 0)
	for _, r := range records {
		equal(t, "users", r.users, users[r.tag])
		delete(users, r.tag)
		equal(t, "wanters", r.wanters, wanters[r.tag])
		equal(t, "a basis is kept in vain", r.hasBasis() && !r.wanted(), false)
		expected[string(tagKey(spaceWants, r.tag))] = r.wanted()
		expected[string(orphanKey(r.seen, r.tag))] = r.orphan()
		have, heldBytes := must(s.Holding(r.tag)).Have, uint64(0)
		for i := range have.EachSet() {
			expected[string(chunkKey(r.slot, messages.ChunkIndex(i)))] = true
			heldBytes += uint64(r.DataLen(messages.ChunkIndex(i)))
		}
		equal(t, "chunks held", r.held, uint64(have.Count()))
		equal(t, "bytes held", r.heldBytes, heldBytes)
		for _, e := range all(entries(s.kv, slotKey(spaceHave, r.slot))) {
			expected[string(e.key)] = !r.whole()
		}
		for _, e := range all(entries(s.kv, tagKey(spaceBlocks, r.tag))) {
			expected[string(e.key)] = r.blocks && !have.Test(uint(e.key.u32At(1+8)))
		}
	}
	equal(t, "contents referred to but unknown", len(users), 0)
	for _, space := range []byte{spaceBlocks, spaceHave, spaceImports, spaceInterims, spaceOrphans, spaceContents, spaceWants, spaceChunks} {
		for _, e := range all(entries(s.kv, in(space))) {
			if !expected[string(e.key)] {
				t.Fatalf("key %q is left behind", e.key)
			}
			delete(expected, string(e.key))
		}
	}
	maps.DeleteFunc(expected, func(_ string, needed bool) bool { return !needed })
	if len(expected) > 0 {
		t.Fatalf("keys are missing: %q", slices.Sorted(maps.Keys(expected)))
	}
}
