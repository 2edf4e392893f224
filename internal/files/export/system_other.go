//go:build !linux && !darwin

package export

import (
	"os"
)

func setMark(*os.File, []byte) bool { return false }

func markOf(*os.File) []byte { return nil }

func renameToNew(root *os.Root, from, to string) error { return root.Rename(from, to) }

func reserve(*os.File, int64) error { return nil }

func startWriteback(*os.File, int64, int64) {}

func finishWriteback(*os.File, int64, int64) error { return nil }

func syncOneOfMany(f *os.File) error { return f.Sync() }

func syncAfterMany(*os.File) error { return nil }
