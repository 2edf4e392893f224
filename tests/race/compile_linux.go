package main

import (
	"context"
	"crypto/sha256"
	_ "embed" // for the C++ sources
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// A cxxProgram is C++ that is compiled when a race first needs it, since it links
// a library that most machines lack.
type cxxProgram struct {
	name      string
	source    string
	libraries []string
	packages  string // Debian's
}

var (
	//go:embed cxx/wifi.cc
	wifiSource string
	//go:embed cxx/norm.cc
	normSource string

	ns3Program = cxxProgram{
		name: "wifi", source: wifiSource, packages: "g++ libns3-dev",
		libraries: []string{"ns3-wifi", "ns3-propagation", "ns3-mobility", "ns3-network", "ns3-core"},
	}
	normProgram = cxxProgram{name: "norm", source: normSource, packages: "g++ libnorm-dev", libraries: []string{"norm"}}
)

// findLibraries returns the libraries' real paths, which hold their versions, or says what to install.
func (c cxxProgram) findLibraries() ([]string, error) {
	if err := findProgram("g++", c.packages); err != nil {
		return nil, err
	}
	var paths []string
	for _, library := range c.libraries {
		file := "lib" + library + ".so"
		out, err := exec.Command("g++", "-print-file-name="+file).Output()
		if err != nil {
			return nil, fmt.Errorf("ask g++ for %s: %w", file, err)
		}
		// For a library that it cannot find, g++ prints the bare name.
		path, err := filepath.EvalSymlinks(strings.TrimSpace(string(out)))
		if err != nil || !filepath.IsAbs(path) {
			return nil, fmt.Errorf("g++ cannot find %s: apt-get install %s", file, c.packages)
		}
		paths = append(paths, path)
	}
	return paths, nil
}

// compile returns the path of the program, which is kept in the user's cache folder.
func (c cxxProgram) compile(ctx context.Context) (path string, err error) {
	libraries, err := c.findLibraries()
	if err != nil {
		return "", err
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	cache = filepath.Join(cache, "passby-tests", "race")
	path = filepath.Join(cache, fmt.Sprintf("%s-%.8x", c.name, sha256.Sum256(fmt.Append(nil, c.source, libraries))))
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	if err := os.MkdirAll(cache, 0o700); err != nil {
		return "", err
	}
	// Compile under another name, so that an interrupted build is never taken for the program.
	work, err := os.MkdirTemp(cache, "partial")
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(work)) }()
	fmt.Fprintf(os.Stderr, "race: compiling %s.cc, once\n", c.name)
	partial := filepath.Join(work, c.name)
	args := []string{"-std=c++17", "-O2", "-o", partial, "-x", "c++", "-"}
	for _, library := range c.libraries {
		args = append(args, "-l"+library)
	}
	compiler := exec.CommandContext(ctx, "g++", args...)
	compiler.Stdin = strings.NewReader(fmt.Sprintf("#line 1 \"%s.cc\"\n%s", c.name, c.source))
	if out, err := compiler.CombinedOutput(); err != nil {
		return "", fmt.Errorf("compile %s.cc, which is written for Debian 12's %s: %w\n%s", c.name, c.packages, err, out)
	}
	return path, os.Rename(partial, path)
}

// findProgram says which Debian packages to install if a program is missing.
func findProgram(program, packages string) error {
	if _, err := exec.LookPath(program); err != nil {
		return fmt.Errorf("%s is not on the PATH: apt-get install %s", program, packages)
	}
	return nil
}
