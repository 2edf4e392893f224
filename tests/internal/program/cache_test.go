package program

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
)

func writeProgram(path string) error { return os.WriteFile(path, []byte("whole"), 0o600) }

// release does what the end of the process would.
func release(t *testing.T) {
	for _, lock := range inUse.locks {
		if err := lock.Unlock(); err != nil {
			t.Error(err)
		}
	}
	inUse.locks = nil
}

func TestManyAskersShareOneBuildAndAFailedOneIsNotKept(t *testing.T) {
	cache, broken := filepath.Join(t.TempDir(), "cache"), errors.New("broken")
	defer release(t)
	_, err := cachedIn(cache, "key", func(path string) error { return errors.Join(os.WriteFile(path, []byte("half"), 0o600), broken) })
	if !errors.Is(err, broken) {
		t.Fatalf("a failed build gives %v", err)
	}
	var builds atomic.Int32
	var askers sync.WaitGroup
	for range 8 {
		askers.Go(func() {
			path, err := cachedIn(cache, "key", func(path string) error {
				builds.Add(1)
				return writeProgram(path)
			})
			if data, _ := os.ReadFile(path); err != nil || string(data) != "whole" {
				t.Errorf("got %q, %v", data, err)
			}
		})
	}
	askers.Wait()
	if builds.Load() != 1 {
		t.Errorf("it was built %d times", builds.Load())
	}
}

func TestOldBuildsGoOnceNobodyUsesThem(t *testing.T) {
	cache := filepath.Join(t.TempDir(), "cache")
	defer release(t)
	use := func(key int) (kept int) {
		if _, err := cachedIn(cache, fmt.Sprint(key), writeProgram); err != nil {
			t.Fatal(err)
		}
		entries, _ := os.ReadDir(cache)
		return len(entries)
	}
	for key := range 2 * keptBuilds {
		if kept := use(key); kept != key+1 {
			t.Fatalf("%d builds are in use, and %d are kept", key+1, kept)
		}
	}
	release(t)
	if kept := use(0); kept != keptBuilds {
		t.Errorf("%d builds are kept, want %d", kept, keptBuilds)
	}
}
