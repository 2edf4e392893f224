package durable

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

func alone(t *testing.T, path string) {
	t.Helper()
	if entries, err := os.ReadDir(filepath.Dir(path)); err != nil || len(entries) != 1 {
		t.Errorf("beside the file there is more: %v (%v)", entries, err)
	}
}

func TestWritersAtOnceLeaveOneWholeFile(t *testing.T) {
	const size = 100_000
	path := filepath.Join(t.TempDir(), "file")
	var writers sync.WaitGroup
	for i := range byte(8) {
		writers.Go(func() {
			if err := Write(path, bytes.Repeat([]byte{i}, size), 0o600); err != nil {
				t.Error(err)
			}
			if got, err := os.ReadFile(path); err != nil || len(got) != size || bytes.Count(got, got[:1]) != size {
				t.Errorf("read %d bytes that are not one writer's (%v)", len(got), err)
			}
		})
	}
	writers.Wait()
	alone(t, path)
}

func TestAFailureNamesTheFileAndLeavesNoDraft(t *testing.T) {
	path := filepath.Join(t.TempDir(), "taken")
	if err := os.MkdirAll(filepath.Join(path, "inside"), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := Write(path, []byte("new"), 0o600); err == nil || !strings.Contains(err.Error(), "cannot write "+path) {
		t.Errorf("writing over a folder: %v", err)
	}
	alone(t, path)
}
