// Package filestest makes and reads whole folders for tests. It panics on any error.
package filestest

import (
	"io/fs"
	"os"
	"path/filepath"
)

// A Tree maps paths to contents; an empty folder's path ends with a slash.
type Tree map[string]string

// Write makes the files in dir.
func (files Tree) Write(dir string) {
	for name, text := range files {
		name = filepath.Join(dir, name)
		check(os.MkdirAll(filepath.Dir(name), 0o777))
		check(os.WriteFile(name, []byte(text), 0o666))
	}
}

// Read returns what is in dir.
func Read(dir string) Tree {
	files := Tree{}
	check(filepath.WalkDir(dir, func(full string, d fs.DirEntry, err error) error {
		name := filepath.ToSlash(must(filepath.Rel(dir, full)))
		switch {
		case err != nil || name == ".":
		case d.Type().IsRegular():
			files[name] = string(must(os.ReadFile(full)))
		case !d.IsDir():
			files[name] = "special"
		case len(must(os.ReadDir(full))) == 0:
			files[name+"/"] = ""
		}
		return err
	}))
	return files
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
