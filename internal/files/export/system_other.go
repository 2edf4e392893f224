//go:build !linux && !darwin

package export

import (
	"math"
	"os"
	"time"
)

func setMark(*os.File, []byte) bool { return false }

func markOf(*os.File) []byte { return nil }

func markAt(string) []byte { return nil }

// setModified keeps to the years 1678 to 2262, beyond which Chtimes overflows.
func setModified(root *os.Root, name string, t time.Time) error {
	t = clamp(t, time.Unix(0, math.MinInt64), time.Unix(0, math.MaxInt64))
	return root.Chtimes(name, t, t)
}

func renameToNew(root *os.Root, from, to string) error { return root.Rename(from, to) }

func reserve(*os.File, int64) error { return nil }

func startWriteback(*os.File, int64, int64) {}

func finishWriteback(*os.File, int64, int64) error { return nil }

func syncOneOfMany(f *os.File) error { return f.Sync() }

func syncAfterMany(*os.File) error { return nil }
