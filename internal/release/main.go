// Command release builds passby's archives and Debian packages. It is run from
// the top of the checkout, and needs nothing but Go:
//
//	go run ./internal/release [-out DIR] [OS/ARCH...]
package main

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"debug/buildinfo"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"
)

const mainPackage = "./cmd/passby"

var platforms = []string{"linux/amd64", "linux/arm64", "darwin/arm64", "windows/amd64"}

var trimPath = flag.Bool("trimpath", true, "keep this machine's paths out of the programs; without, a trial shares the cache of go build")

func main() {
	out := flag.String("out", "dist", "the `folder` to write to")
	flag.Parse()
	targets := flag.Args()
	if len(targets) == 0 {
		targets = platforms
	}
	if err := run(*out, targets); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

// A release is what the packages of all platforms share.
type release struct {
	version string    // without the v
	time    time.Time // of the commit, so that one commit gives the same bytes
	// Each of these has paths relative to the top of an archive.
	manuals, completions, docs []file
}

func run(out string, targets []string) (err error) {
	if _, err := os.Stat(mainPackage); err != nil {
		return fmt.Errorf("%w; run this from the top of the checkout", err)
	}
	work, err := os.MkdirTemp("", "passby-release")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(work)) }()
	host, err := compile(work, runtime.GOOS+"/"+runtime.GOARCH)
	if err != nil {
		return err
	}
	r, err := describe(host, work)
	if err != nil {
		return err
	}
	var products []file
	for _, target := range targets {
		made, err := r.pack(work, target)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		products = append(products, made...)
	}
	var sums bytes.Buffer
	for _, f := range products {
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(f.data), f.path)
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	for _, f := range append(products, file{path: "SHA256SUMS", data: sums.Bytes()}) {
		if err := os.WriteFile(filepath.Join(out, f.path), f.data, 0o666); err != nil {
			return err
		}
		fmt.Println(filepath.Join(out, f.path))
	}
	return nil
}

// output runs a program with more in its environment, and returns what it printed.
func output(env []string, program string, args ...string) ([]byte, error) {
	cmd := exec.Command(program, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w", filepath.Base(program), args[0], err)
	}
	return out, nil
}

func goEnv(target string) []string {
	system, arch, _ := strings.Cut(target, "/")
	return []string{"CGO_ENABLED=0", "GOOS=" + system, "GOARCH=" + arch}
}

// compile returns the path of a static program. It builds each platform's only once.
func compile(work, target string) (string, error) {
	if system, arch, _ := strings.Cut(target, "/"); system == "" || arch != "amd64" && arch != "arm64" {
		return "", errors.New("name a system and amd64 or arm64, as in linux/arm64")
	}
	path := filepath.Join(work, target, "passby")
	if strings.HasPrefix(target, "windows/") {
		path += ".exe"
	}
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	// The version comes from Git, whatever GOFLAGS says.
	_, err := output(goEnv(target), "go", "build", "-buildvcs=auto", fmt.Sprint("-trimpath=", *trimPath), "-ldflags=-s -w", "-o", path, mainPackage)
	return path, err
}

// describe has the program write its own manual.
func describe(program, work string) (r release, err error) {
	info, err := buildinfo.ReadFile(program)
	if err != nil {
		return r, err
	}
	version, stamped := strings.CutPrefix(info.Main.Version, "v")
	r.version = version
	if !stamped {
		r.version = "0.0.0-devel"
		fmt.Fprintln(os.Stderr, "release: Go stamped no version, so it is "+r.version+"; run this in a Git clone, not a copy or a worktree")
	}
	for _, s := range info.Settings {
		if s.Key == "vcs.time" {
			r.time, _ = time.Parse(time.RFC3339, s.Value) // or else the present
		}
	}
	r.time = cmp.Or(r.time, time.Now().Truncate(time.Second))
	if _, err := output([]string{fmt.Sprint("SOURCE_DATE_EPOCH=", r.time.Unix())}, program, "man", filepath.Join(work, "man")); err != nil {
		return r, err
	}
	r.manuals, err = readAll(work, "man/*.1")
	if err != nil {
		return r, err
	}
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		script, err := output(nil, program, "completion", shell)
		if err != nil {
			return r, err
		}
		r.completions = append(r.completions, file{path: "completions/passby." + strings.Replace(shell, "powershell", "ps1", 1), data: script})
	}
	example, err := output(nil, program, "config", "--example")
	if err != nil {
		return r, err
	}
	r.docs, err = readAll(".", "README.md", "LICENSE*", "docs/*.*")
	r.docs = append(r.docs, file{path: exampleName, data: example})
	return r, err
}

// pack returns one platform's archive, and for Linux its Debian package too.
func (r release) pack(work, target string) ([]file, error) {
	path, err := compile(work, target)
	if err != nil {
		return nil, err
	}
	program := file{path: filepath.Base(path), mode: 0o755}
	program.data, err = os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	licenses, err := notices(target)
	if err != nil {
		return nil, err
	}
	system, arch, _ := strings.Cut(target, "/")
	archive, err := r.archive(system, arch, program, licenses)
	if err != nil || system != "linux" {
		return []file{archive}, err
	}
	deb, err := r.deb(arch, program, licenses)
	return []file{archive, deb}, err
}
