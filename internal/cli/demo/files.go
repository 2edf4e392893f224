package demo

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/text/unicode/norm"
)

// source returns the path to publish: the user's, or with none, samples made in dir.
func source(dir, path string) (string, error) {
	if path == "" {
		path = filepath.Join(dir, "samples")
		return path, makeSamples(path)
	}
	path, err := filepath.Abs(path)
	if err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	if err != nil {
		return "", err
	}
	if below, err := filepath.Rel(path, dir); err == nil && filepath.IsLocal(below) {
		return "", fmt.Errorf("%s holds the demo's own temporary folder; choose a path below it, or set TMPDIR", path)
	}
	return path, nil
}

func makeSamples(dir string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	program, err := os.ReadFile(self)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Join(dir, "notes"), 0o700); err != nil {
		return err
	}
	for name, content := range map[string][]byte{
		"passby":           program,
		"empty":            nil,
		"notes/hello.txt":  []byte("Signed by Ana, carried by anyone.\n"),
		"notes/café ☕.txt": []byte("Names travel as Unicode.\n"),
	} {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	return err
}

type sums map[string][sha256.Size]byte

// check compares the copies with the source by reading both from the disk.
func check(ctx context.Context, source string, copies []*node) error {
	want, err := sumsOf(ctx, source)
	if err != nil {
		return err
	}
	for _, n := range copies {
		got, err := sumsOf(ctx, n.folder)
		if err != nil {
			return err
		}
		for name, sum := range want {
			if got[name] != sum {
				return fmt.Errorf("%s's copy of %s is missing or differs from the source; unless the source changed meanwhile, this is a bug in passby", n.name, name)
			}
		}
		if len(got) != len(want) {
			return fmt.Errorf("%s has %d files, and the source %d", n.name, len(got), len(want))
		}
	}
	return nil
}

// sumsOf hashes the regular files at root, by their paths in a channel.
func sumsOf(ctx context.Context, root string) (sums, error) {
	all := sums{}
	return all, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return errors.Join(err, ctx.Err())
		}
		name, err := filepath.Rel(root, path)
		if err != nil {
			return err
		}
		if path == root {
			name = entry.Name()
		}
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		hash := sha256.New()
		_, err = io.Copy(hash, f)
		all[norm.NFC.String(name)] = [sha256.Size]byte(hash.Sum(nil))
		return errors.Join(err, f.Close(), ctx.Err())
	})
}
