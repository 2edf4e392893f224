package storage

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"go.uber.org/goleak"

	"github.com/passby-net/passby/messages"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestReopen(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "store")
	s := must(Open(dir))
	is(t, errOf(Open(dir)), ErrLocked)
	whole, partial := newSample(random(1, 20_000), 4096), small(2, 3)
	whole.publish(s, "whole", 1)
	must(s.Accept(partial.as("partial", 1), true))
	partial.put(s, 3)
	partial.put(s, 0)
	is(t, s.PutBlocks([]messages.Block{{Content: partial.Tag(), Chunk: 1, Data: []byte("half")}}), nil)
	is(t, s.Close(), nil)

	s = must(Open(dir))
	defer func() { is(t, s.Close(), nil) }()
	small(3, 9).publish(s, "later", 1)
	whole.readsBack(t, s)
	equal(t, "block", string(all(s.Blocks(partial.Tag()))[0].Data), "half")
	_, fetched := partial.fetch(s)
	equal(t, "fetched", fetched, 2)
	audit(t, s)

	if runtime.GOOS != "windows" {
		equal(t, "mode of the folder", must(os.Stat(dir)).Mode().Perm(), 0o700)
		for _, e := range must(os.ReadDir(dir)) {
			if info, err := e.Info(); err == nil && info.Size() > 0 { // else pebble is just making or removing it
				equal(t, "mode of "+e.Name(), info.Mode().Perm(), 0o600)
			}
		}
	}
}

func TestANewerFormatIsRefused(t *testing.T) {
	dir := t.TempDir()
	s := must(Open(dir))
	equal(t, "format", must(readNumber(s.kv, formatKey)), 1)
	is(t, s.kv.apply(setNumber(formatKey, 2)), nil)
	is(t, s.Close(), nil)
	for range 2 { // a refusal must not keep the lock
		if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), "has format 2, and this passby reads up to format 1; upgrade") {
			t.Fatalf("got %v", err)
		}
	}
}

// The power is cut before each disk operation in turn.
func TestAPowerCutLeavesAPrefixOfTheWrites(t *testing.T) {
	type cut struct {
		files   *vfs.MemFS
		flushed int
	}
	var flushed atomic.Int64
	files, cuts := vfs.NewCrashableMem(), make(chan cut, 10_000)
	s := must(openOn(errorfs.Wrap(files, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
			steps := int(flushed.Load())
			cuts <- cut{files.CrashClone(vfs.CrashCloneCfg{}), steps}
		}
		return nil
	})), ""))
	v1 := newSample(random(1, 5*4096), 4096)
	v2 := v1.edited(2)
	steps := []func(){
		func() { v1.publish(s, "a", 1) },
		func() { must(s.Accept(v2.as("a", 2), true)) },
		func() { v2.put(s, v2.top()) },
		func() { v2.put(s, 2) },
		func() { reclaimAll(s) },
	}
	for n, step := range steps {
		step()
		is(t, s.PutNote("steps", []byte{byte(n)}, nil), nil)
		is(t, s.Flush(), nil)
		flushed.Add(1)
	}
	is(t, s.Close(), nil)
	close(cuts)

	reached := map[int]bool{}
	for c := range cuts {
		s := must(openOn(c.files, ""))
		audit(t, s)
		done := len(all(s.Notes("steps", nil)))
		reached[done] = true
		equal(t, "flushed steps survive", done >= c.flushed, true)
		equal(t, "damaged chunks", must(s.Verify(t.Context())).DamagedChunks, 0)
		if done > 0 {
			equal(t, "the readable version", fileAt(s, "a").Readable.Version, uint64(1+done/4))
		}
		is(t, s.Close(), nil)
	}
	equal(t, "states reached", len(reached), len(steps)+1)
}

type hook func()

func (h hook) Read([]byte) (int, error) {
	h()
	return 0, io.EOF
}

func TestADeadImportIsCleanedAtOpen(t *testing.T) {
	files := vfs.NewCrashableMem()
	s := must(openOn(files, ""))
	var after *vfs.MemFS
	_, _, err := s.Import(io.MultiReader(bytes.NewReader(random(1, 640)), hook(func() {
		is(t, s.Flush(), nil)
		equal(t, "chunks so far", len(all(entries(s.kv, in(spaceChunks)))), 10)
		after = files.CrashClone(vfs.CrashCloneCfg{})
	})), 6400, 64)
	is(t, err, io.ErrUnexpectedEOF)
	is(t, s.Close(), nil)

	s = must(openOn(after, ""))
	audit(t, s)
	is(t, s.Close(), nil)
}

func TestVerifyFindsAFlippedBit(t *testing.T) {
	dir := t.TempDir()
	s := must(Open(dir))
	x := newSample(random(1, 8*4096), 4096)
	x.publish(s, "a", 1)
	is(t, s.Close(), nil)
	name := must(filepath.Glob(filepath.Join(dir, "*.blob")))[0]
	blob := must(os.ReadFile(name))
	blob[bytes.Index(blob, x.chunks[5])+100] ^= 4
	is(t, os.WriteFile(name, blob, 0o600), nil)

	s = must(Open(dir))
	defer func() { is(t, s.Close(), nil) }()
	is(t, errOf(s.Chunk(x.Tag(), 5)), ErrDamaged)
	is(t, errOf(io.ReadAll(s.Open(x.Content))), ErrDamaged)
	found := must(s.Verify(t.Context()))
	equal(t, "damaged", [...]int{found.DamagedChunks, len(found.Damaged)}, [...]int{1, 1})
	equal(t, "whole again", x.put(s, 5).Whole, true)
	reclaimAll(s)
	x.readsBack(t, s)
	audit(t, s)
}

// failing returns a store whose writes to files with mark in their names fail on demand.
func failing(files vfs.FS, mark string) (*Store, *atomic.Bool) {
	full := new(atomic.Bool)
	return must(openOn(errorfs.Wrap(files, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if full.Load() && op.Kind == errorfs.OpFileWrite && strings.Contains(op.Path, mark) {
			return syscall.ENOSPC
		}
		return nil
	})), "")), full
}

func TestATableThatCannotBeWrittenIsTriedAgain(t *testing.T) {
	s, full := failing(vfs.NewMem(), tableExt)
	x := newSample(random(1, 4<<20), 32<<10)
	x.publish(s, "a", 1)
	full.Store(true)
	is(t, s.Flush(), syscall.ENOSPC)
	is(t, s.PutNote("t", nil, nil), syscall.ENOSPC)
	x.readsBack(t, s)
	full.Store(false)
	for errors.Is(s.Flush(), syscall.ENOSPC) {
		runtime.Gosched()
	}
	is(t, s.PutNote("t", nil, nil), nil)
	full.Store(true)
	is(t, s.Close(), syscall.ENOSPC)
}

func TestOtherFailedWritesStopWritingUntilMend(t *testing.T) {
	for _, mark := range []string{"MANIFEST", blobExt} {
		s, full := failing(vfs.NewMem(), mark)
		x, later := newSample(random(1, 8192), 4096), newSample(random(2, 8192), 4096)
		x.publish(s, "a", 1)
		is(t, s.Flush(), nil)
		full.Store(true)
		later.publish(s, "b", 1)
		is(t, s.Flush(), syscall.ENOSPC)
		is(t, s.PutNote("t", nil, nil), errHalted)
		x.readsBack(t, s)
		if mark == "MANIFEST" { // it opens for reading only
			is(t, errOf(s.Mend(t.Context())), errHalted)
			x.readsBack(t, s)
		}
		full.Store(false)
		equal(t, "rebuilt", must(s.Mend(t.Context())).Rebuilt, false)
		audit(t, s)
		later.publish(s, "b", 1)
		is(t, s.Flush(), nil)
		x.readsBack(t, s)
		later.readsBack(t, s)
		is(t, s.Close(), nil)
	}
}

func TestNothingWaitsForAFlush(t *testing.T) {
	var slow atomic.Bool
	stuck, release := make(chan struct{}), make(chan struct{})
	s := must(openOn(errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpCreate && slow.Swap(false) {
			close(stuck)
			<-release
		}
		return nil
	})), ""))
	x := small(1, 3)
	x.publish(s, "a", 1)
	slow.Store(true)
	flushed := make(chan error)
	go func() { flushed <- s.Flush() }()
	<-stuck
	small(2, 3).publish(s, "b", 1)
	must(s.write(func(*write) error { // nor does a read wait for a write
		x.readsBack(t, s)
		equal(t, "held", must(s.Holding(x.Tag())).Have.All() && fileAt(s, "a").Complete(), true)
		return nil
	}))
	close(release)
	is(t, <-flushed, nil)
	is(t, s.Close(), nil)
}
