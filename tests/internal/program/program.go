// Package program builds passby for the tests that run it: today's source, or the released commit.
//
// Each build is kept in the user's cache folder under a hash of its inputs, so all
// test packages, and later runs, share it. The folder may be deleted between runs.
package program

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"hash"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
)

const mainPackage = "./cmd/passby"

var (
	plain    = sync.OnceValues(func() (string, error) { return buildCurrent(false) })
	withRace = sync.OnceValues(func() (string, error) { return buildCurrent(true) })
)

// Current returns the path of the program built from the work tree. It is named passby.
func Current(t testing.TB) string { return built(t, plain) }

// Instrumented is Current, with the race detector if the test has it.
func Instrumented(t testing.TB) string {
	info, ok := debug.ReadBuildInfo()
	if ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		return built(t, withRace)
	}
	return built(t, plain)
}

func built(t testing.TB, build func() (string, error)) string {
	t.Helper()
	path, err := build()
	if err != nil {
		t.Fatal("cannot build passby: ", err)
	}
	return path
}

func buildCurrent(race bool) (string, error) {
	root, err := moduleRoot()
	if err != nil {
		return "", err
	}
	inputs, err := hashToolchain(root)
	if err != nil {
		return "", err
	}
	if err := hashSources(inputs, root); err != nil {
		return "", err
	}
	return cached("current", fmt.Sprintf("%.12x-race=%v", inputs.Sum(nil), race), func(path string) error {
		_, gitErr := output(root, "git", "rev-parse", "HEAD") // without git, stamping the version would fail the build
		return build(root, path, fmt.Sprint("-buildvcs=", gitErr == nil), fmt.Sprint("-race=", race))
	})
}

// hashSources adds the files that the program is made of. Reading them here also shows
// them to Go's test cache, which then runs a test again when the program has changed.
func hashSources(inputs hash.Hash, root string) error {
	const format = `{{if and .Module .Module.Main}}{{.Dir}}{{range .GoFiles}}|{{.}}{{end}}{{range .SFiles}}|{{.}}{{end}}{{range .EmbedFiles}}|{{.}}{{end}}{{end}}`
	list, err := output(root, "go", "list", "-buildvcs=false", "-deps", "-f", format, mainPackage)
	if err != nil {
		return err
	}
	folders := map[string]bool{}
	for line := range strings.Lines(string(list) + root + "|go.mod|go.sum") {
		names := strings.Split(strings.TrimSpace(line), "|")
		for _, name := range names[1:] {
			path := filepath.Join(names[0], name)
			data, err := os.ReadFile(path)
			if err != nil {
				return err
			}
			fmt.Fprintf(inputs, "%q %x\n", path, sha256.Sum256(data))
			folders[filepath.Dir(path)] = true
		}
	}
	delete(folders, root) // it has no source, and .git changes all the time
	for folder := range folders {
		if _, err := os.ReadDir(folder); err != nil { // so that the test cache notices a new file too
			return err
		}
	}
	return nil
}

// hashToolchain starts a hash with the settings of the go command that change what it builds.
func hashToolchain(root string) (hash.Hash, error) {
	settings, err := output(root, "go", "env", "GOVERSION", "GOOS", "GOARCH", "GOAMD64", "GOARM64", "GOEXPERIMENT", "GOFLAGS", "CGO_ENABLED", "CGO_CFLAGS", "CC")
	inputs := sha256.New()
	inputs.Write(settings)
	return inputs, err
}

func build(root, path string, flags ...string) error {
	_, err := output(root, "go", slices.Concat([]string{"build", "-ldflags=-w", "-o", path}, flags, []string{mainPackage})...)
	return err
}

func moduleRoot() (string, error) {
	goMod, err := output("", "go", "env", "GOMOD")
	return filepath.Dir(strings.TrimSpace(string(goMod))), err
}

func executableName() string {
	if runtime.GOOS == "windows" {
		return "passby.exe"
	}
	return "passby"
}

func output(dir, name string, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	cmd.Env = append(cmd.Environ(), "GOWORK=off")
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w: %s", name, args[0], err, bytes.TrimSpace(stderr.Bytes()))
	}
	return out, nil
}
