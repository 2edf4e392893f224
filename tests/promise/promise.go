// Package promise holds tests to what has been released. It is only for tests.
package promise

import (
	"errors"
	"flag"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
)

var record = flag.Bool("promise", false, "add what is new to the lists of promises")

// Keep fails unless now has every line of the file, and no others. With
// -promise it adds the new ones; it never takes one out.
func Keep(t *testing.T, file string, now []string) {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil && (!*record || !errors.Is(err, fs.ErrNotExist)) {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range promised {
		if !slices.Contains(now, line) {
			t.Errorf("released, and now gone or changed: %s", line)
		}
	}
	if *record {
		all := slices.Compact(slices.Sorted(slices.Values(append(promised, now...))))
		if err := os.WriteFile(file, []byte(strings.Join(all, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, line := range now {
		if !slices.Contains(promised, line) {
			t.Errorf("new; if it is to be kept for good, run this test with -promise: %s", line)
		}
	}
}
