package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
)

const exampleName = "config.example.yaml"

// A file is a file in a package, or the package itself.
type file struct {
	path string // with slashes
	data []byte
	mode fs.FileMode // 0 for an ordinary file's
}

func (f file) at(path string) file {
	f.path = path
	return f
}

// readAll returns the files in dir that match the patterns.
func readAll(dir string, patterns ...string) (files []file, err error) {
	for _, pattern := range patterns {
		names, err := fs.Glob(os.DirFS(dir), pattern)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			if info, err := fs.Stat(os.DirFS(dir), name); err == nil && info.IsDir() {
				continue
			}
			f := file{path: name}
			f.data, err = fs.ReadFile(os.DirFS(dir), name)
			if err != nil {
				return nil, err
			}
			files = append(files, f)
		}
	}
	return files, nil
}

// notices gathers the licenses of all that is linked into the program, as those licenses require.
func notices(target string) (file, error) {
	list, err := output(goEnv(target), "go", "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}", mainPackage)
	if err != nil {
		return file{}, err
	}
	root, err := output(nil, "go", "env", "GOROOT")
	if err != nil {
		return file{}, err
	}
	all := file{path: "THIRD-PARTY.txt"}
	for _, line := range slices.Compact(slices.Sorted(strings.Lines("Go " + string(root) + string(list)))) {
		module, dir, _ := strings.Cut(strings.TrimSpace(line), " ")
		texts, err := readAll(dir, "LICEN[CS]E*", "Licen[cs]e*", "UNLICENSE", "COPYING*", "NOTICE*")
		if err != nil {
			return file{}, err
		}
		if len(texts) == 0 {
			fmt.Fprintf(os.Stderr, "release: %s has no license file\n", module)
		}
		for _, text := range texts {
			all.data = fmt.Appendf(all.data, "==== %s: %s\n\n%s\n", module, text.path, text.data)
		}
	}
	return all, nil
}

func (r release) archive(system, arch string, program, licenses file) (archive file, err error) {
	name := fmt.Sprintf("passby_%s_%s_%s", r.version, system, arch)
	files := slices.Concat([]file{program, licenses}, r.docs, r.completions)
	if system != "windows" {
		files = append(files, r.manuals...)
	}
	for i, f := range files {
		files[i].path = name + "/" + f.path
	}
	if system == "windows" {
		archive.path = name + ".zip"
		archive.data, err = r.zip(files)
	} else {
		archive.path = name + ".tar.gz"
		archive.data, err = r.tar("", files)
	}
	return archive, err
}

func (r release) zip(files []file) ([]byte, error) {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, f := range files {
		entry, err := w.CreateHeader(&zip.FileHeader{Name: f.path, Method: zip.Deflate, Modified: r.time})
		if err == nil {
			_, err = entry.Write(f.data)
		}
		if err != nil {
			return nil, err
		}
	}
	err := w.Close()
	return out.Bytes(), err
}

// tar returns a compressed archive of root's files, each after the folders that it is in.
func (r release) tar(prefix string, files []file) ([]byte, error) {
	var out bytes.Buffer
	w, listed := tar.NewWriter(&out), map[string]bool{".": true}
	var list func(name string, kind byte, mode fs.FileMode, data []byte) error
	list = func(name string, kind byte, mode fs.FileMode, data []byte) (err error) {
		if dir := path.Dir(name); !listed[dir] {
			listed[dir], err = true, list(dir, tar.TypeDir, 0o755, nil)
		}
		if kind == tar.TypeDir {
			name += "/"
		}
		err = errors.Join(err, w.WriteHeader(&tar.Header{
			Typeflag: kind, Name: prefix + name, Mode: int64(mode), Size: int64(len(data)),
			ModTime: r.time, Uname: "root", Gname: "root", Format: tar.FormatGNU,
		}))
		_, writeErr := w.Write(data)
		return errors.Join(err, writeErr)
	}
	for _, f := range files {
		if err := list(f.path, tar.TypeReg, cmp.Or(f.mode, 0o644), f.data); err != nil {
			return nil, err
		}
	}
	err := w.Close()
	return gzipped(out.Bytes()), err
}

func gzipped(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data) // a Buffer takes everything
	_ = w.Close()
	return out.Bytes()
}
