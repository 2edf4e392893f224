package storage

import (
	"bytes"
	"errors"
	goflag "flag"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/passby-net/passby/internal/base/testsize"
)

var thorough = goflag.Bool("thorough", false, "damage every byte of the store's books, and fail every operation")

// stride returns the step between the cases that a test tries: an odd one, unless it is thorough.
func stride(usual int) int {
	switch {
	case *thorough:
		return 1
	case testsize.Quick():
		return 16*usual + 1
	case testing.Short() || !testsize.Full():
		return 4*usual + 1
	}
	return usual
}

// A stock is files of every kind: in a blob file, in a table, empty, and behind its latest version.
var stock = map[string]sample{
	"large": newSample(random(1, 40*2048), 2048), "small": small(2, 3), "tiny": small(3, 1), "empty": small(0, 0), "behind": small(4, 5),
}

// stocked returns a closed store with the stock, written in two flushes.
func stocked() *vfs.MemFS {
	files := vfs.NewCrashableMem()
	s := must(openOn(files, ""))
	for _, path := range []string{"behind", "empty", "large", "small"} {
		stock[path].publish(s, path, 1)
	}
	must(0, errors.Join(s.PutNote("precious", []byte("k"), []byte("old")), s.PutNote("precious", []byte("gone"), nil), s.Flush()))
	stock["tiny"].publish(s, "tiny", 1)
	must(s.Accept(stock["behind"].edited(1).as("behind", 2), true))
	must(0, errors.Join(s.PutNote("precious", []byte("k"), []byte("new")), s.DeleteNote("precious", []byte("gone")), s.Spare("precious"), s.Close()))
	return files
}

func clone(files *vfs.MemFS) *vfs.MemFS { return files.CrashClone(vfs.CrashCloneCfg{}) }

func rewrite(files vfs.FS, name string, change func([]byte) []byte) {
	data := change(must(readAround(files, name)))
	f := must(files.Create(name, vfs.WriteCategoryUnspecified))
	must(f.Write(data))
	must(0, errors.Join(f.Sync(), f.Close(), site{fs: files}.sync("")))
}

func flip(at int) func([]byte) []byte {
	return func(b []byte) []byte {
		b[at] ^= 1 << (at % 8)
		return b
	}
}

func named(files vfs.FS, mark string) []string {
	return slices.DeleteFunc(slices.Sorted(slices.Values(must(files.List("")))), func(name string) bool { return !strings.Contains(name, mark) })
}

// recoverStock does what a node does with a store that may be damaged, and then
// what its neighbors do. It returns the files that had to be brought back.
func recoverStock(t *testing.T, files vfs.FS) (lost []string, mended Mended) {
	t.Helper()
	s := must(openOn(files, ""))
	defer func() { is(t, s.Close(), nil) }()
	for _, x := range stock {
		if got, err := io.ReadAll(s.Open(x.Content)); !bytes.HasPrefix(x.data, got) || err == nil && len(got) != len(x.data) {
			t.Fatal("a wrong byte was read")
		}
	}
	found, _ := s.Verify(t.Context()) // the second is to be clean
	if m := must(s.Mend(t.Context())); m != nil {
		mended = *m
	}
	equal(t, "damage left", must(s.Verify(t.Context())).DamagedChunks, 0)
	audit(t, s)
	equal(t, "the spared note", string(must(s.Note("precious", []byte("k")))), "new")
	for path, x := range stock {
		if f, _ := s.File(channel, x.as(path, 1).File()); f.Readable == nil {
			lost = append(lost, path)
			reported := slices.ContainsFunc(slices.Concat(found.Damaged, mended.Damaged), func(f File) bool { return f.Latest.Path == path })
			equal(t, "the loss of "+path+" is reported", reported || f.Latest == nil && mended.LostRecords, true)
			must(s.Accept(x.as(path, 3), true))
			x.fetch(s)
		}
		x.readsBack(t, s)
	}
	slices.Sort(lost)
	return lost, mended
}

func TestAnyFlippedBitIsSurvivedAndItsLossReported(t *testing.T) {
	testsize.SkipIfQuick(t)
	sound := stocked()
	tried, rebuilt, lossless := 0, 0, 0
	for _, name := range named(sound, "") {
		size := int(must(sound.Stat(name)).Size())
		for at := size - 1; at >= 0; at -= stride(149) {
			if strings.HasSuffix(name, blobExt) && size-at > 300 { // most of it is only chunks
				at = max(at-97*stride(97), 0)
			}
			files := clone(sound)
			rewrite(files, name, flip(at))
			if !t.Run(fmt.Sprint(name, "@", at), func(t *testing.T) {
				lost, mended := recoverStock(t, files)
				tried++
				if mended.Rebuilt {
					rebuilt++
				}
				if len(lost) == 0 {
					lossless++
				} else if !strings.HasSuffix(name, tableExt) && !strings.HasSuffix(name, blobExt) {
					t.Errorf("%v were lost, though no table or blob file is damaged", lost)
				}
			}) {
				return
			}
		}
	}
	t.Logf("%d flips: %d led to a rebuild, and %d lost no file", tried, rebuilt, lossless)
	equal(t, "every outcome was reached", 0 < rebuilt && rebuilt < tried && 0 < lossless && lossless < tried, true)
}

func TestLostAndCutFilesAreSurvived(t *testing.T) {
	testsize.SkipIfQuick(t)
	sound := stocked()
	for _, name := range named(sound, "") {
		for how, damage := range map[string]func(vfs.FS){
			"gone":  func(files vfs.FS) { must(0, files.Remove(name)) },
			"empty": func(files vfs.FS) { rewrite(files, name, func([]byte) []byte { return nil }) },
			"zeros": func(files vfs.FS) { rewrite(files, name, func(b []byte) []byte { return make([]byte, len(b)) }) },
		} {
			t.Run(name+" "+how, func(t *testing.T) {
				files := clone(sound)
				damage(files)
				if lost, _ := recoverStock(t, files); len(lost) > 0 && !strings.HasSuffix(name, tableExt) && !strings.HasSuffix(name, blobExt) {
					t.Errorf("%v were lost", lost)
				}
			})
		}
	}
}

// withoutFooters has every table unreadable to pebble, though no row is harmed.
func withoutFooters() *vfs.MemFS {
	files := stocked()
	for _, name := range named(files, tableExt) {
		rewrite(files, name, func(b []byte) []byte { return b[:len(b)-1] })
	}
	return files
}

func TestARebuildKeepsAllThatIsReadable(t *testing.T) {
	files := withoutFooters()
	rewrite(files, named(files, blobExt)[0], flip(100))
	s := must(openOn(files, ""))
	mended := must(s.Mend(t.Context()))
	equal(t, "files, damaged and lost", [...]int{mended.Files, len(mended.Damaged), mended.LostFiles}, [...]int{len(stock), 1, 0})
	equal(t, "versions", [...]uint64{fileAt(s, "behind").Latest.Version, fileAt(s, "behind").Readable.Version}, [...]uint64{2, 1})
	is(t, errOf(s.Note("precious", []byte("gone"))), ErrNotFound)
	_, fetched := stock["large"].fetch(s)
	equal(t, "only the damaged block's chunks are fetched", fetched <= 2, true)
	is(t, s.Close(), nil)
	equal(t, "folders left", len(named(files, remainsDir))+len(named(files, spentDir)), 0)
}

func TestARebuildSurvivesAPowerCutAtEachOperation(t *testing.T) {
	files, cuts := withoutFooters(), make(chan *vfs.MemFS, 10_000)
	is(t, must(openOn(errorfs.Wrap(files, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
			cuts <- clone(files)
		}
		return nil
	})), "")).Close(), nil)
	close(cuts)
	n := 0
	for cut := range cuts {
		n++
		if n%stride(3) == 0 {
			lost, _ := recoverStock(t, cut)
			equal(t, fmt.Sprint("lost to cut ", n), fmt.Sprint(lost), "[]")
		}
	}
	t.Log(n, "cuts")
}

func TestANewerFormatIsNotRebuilt(t *testing.T) {
	files := stocked()
	s := must(openOn(files, ""))
	is(t, errors.Join(s.kv.apply(setNumber(formatKey, format+1)), s.Close()), nil)
	rewrite(files, must(pebble.Peek("", files)).ManifestFilename, flip(9))
	later := stocked()
	marker := named(later, "marker.format-version")[0]
	is(t, later.Rename(marker, marker[:len(marker)-3]+"999"), nil)
	for _, files := range []*vfs.MemFS{files, later} {
		before := named(files, "")
		is(t, errOf(openOn(files, "")), errNewer)
		equal(t, "the files", fmt.Sprint(named(files, "")), fmt.Sprint(before))
	}
}

// Each operation in turn fails once. What was acknowledged is there afterwards, and the work can be finished.
func TestAnErrorAtEachOperationLosesNothing(t *testing.T) {
	v1 := newSample(random(1, 3*4096), 4096)
	v2 := v1.edited(2)
	steps := []func(*Store) error{
		func(s *Store) error {
			if _, _, err := s.Import(bytes.NewReader(v1.data), v1.Size, v1.ChunkSize); err != nil {
				return err
			}
			return errOf(s.Accept(v1.as("a", 1), true))
		},
		func(s *Store) error { return errOf(s.Accept(v2.as("a", 2), true)) },
		func(s *Store) error { return errOf(s.PutChunk(v2.Tag(), v2.top(), v2.chunks[v2.top()])) },
		func(s *Store) error { return errOf(s.PutChunk(v2.Tag(), 2, v2.chunks[2])) },
		func(s *Store) error { return errors.Join(errOf(s.Reclaim(epoch, 0, 0)), errOf(s.Reclaim(epoch, 0, 0))) },
	}
	for _, fault := range []error{syscall.ENOSPC, syscall.EIO} {
		failedCalls, n := 0, int64(0)
		for reached := true; reached; n += int64(stride(5)) {
			var operations atomic.Int64
			files, done := vfs.NewCrashableMem(), 0
			faulty := errorfs.Wrap(files, errorfs.InjectorFunc(func(errorfs.Op) error {
				if operations.Add(1)-1 == n {
					return fault
				}
				return nil
			}))
			s, err := openOn(faulty, "")
			for ; err == nil && done < len(steps); done++ {
				if err = errors.Join(steps[done](s), s.Flush()); err != nil {
					break
				}
			}
			if err != nil {
				failedCalls++
			}
			after := clone(files)
			if s != nil {
				_ = s.Close() // it may meet the fault
			}
			reached = operations.Load() > n
			for _, files := range []vfs.FS{after, files} { // after a power cut, and without one
				s = must(openOn(files, ""))
				audit(t, s)
				if f, _ := s.File(channel, v1.as("a", 1).File()); done > 0 {
					equal(t, "the version", f.Latest.Version >= uint64(min(done, 2)), true)
					[]sample{v1, v2}[f.Readable.Version-1].readsBack(t, s)
				}
				for _, step := range steps[done:] {
					is(t, step(s), nil)
				}
				if errors.Is(fault, syscall.EIO) { // what could not be read was not copied from the basis
					v2.fetch(s)
				}
				equal(t, fmt.Sprintf("complete after %v at operation %d", fault, n), fileAt(s, "a").Complete(), true)
				v2.readsBack(t, s)
				is(t, s.Close(), nil)
			}
		}
		t.Logf("%v at each of %d operations: %d calls failed", fault, n, failedCalls)
		equal(t, "some calls failed", failedCalls > 0, true)
	}
}
