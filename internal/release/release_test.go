package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"testing"
	"time"
)

var (
	sample = release{
		version: "1.2.0-rc1", time: time.Unix(1e9, 0).UTC(),
		manuals:     []file{{path: "man/passby.1", data: []byte("manual")}},
		completions: []file{{path: "completions/passby.bash"}, {path: "completions/passby.ps1"}},
		docs:        []file{{path: "docs/store.md", data: []byte("odd")}, {path: exampleName}},
	}
	program  = file{path: "passby", data: []byte("#!/bin/sh\n"), mode: 0o755}
	licenses = file{path: "THIRD-PARTY.txt"}
)

// expect has a tool read a package, and checks what it prints.
func expect(t *testing.T, f file, script string, patterns ...string) {
	t.Helper()
	cmd := exec.Command("sh", "-ec", script, f.path)
	cmd.Dir = t.TempDir()
	if err := os.WriteFile(filepath.Join(cmd.Dir, f.path), f.data, 0o600); err != nil {
		t.Fatal(err)
	}
	out, err := cmd.CombinedOutput()
	for _, pattern := range patterns {
		if err != nil || !regexp.MustCompile("(?m)"+pattern).Match(out) {
			t.Fatalf("%s: %v, or no %q in:\n%s", script, err, pattern, out)
		}
	}
}

func TestDebianReadsThePackage(t *testing.T) {
	if _, err := exec.LookPath("dpkg-deb"); err != nil {
		t.Skip("needs dpkg-deb")
	}
	deb, err := sample.deb("arm64", program, licenses)
	if err != nil {
		t.Fatal(err)
	}
	expect(t, deb, `dpkg-deb --info "$0"; dpkg-deb --contents "$0"`,
		`^ Version: 1\.2\.0~rc1$`, `^ Architecture: arm64$`, `\* +postinst +#!/bin/sh`, `\* +prerm +#!/bin/sh`, `\* +postrm +#!/bin/sh`,
		`^-rwxr-xr-x root/root .* \./usr/bin/passby$`, `\./etc/passby/config.yaml$`, `man1/passby\.1\.gz$`, `bash-completion/completions/passby$`)
	expect(t, deb, `dpkg-deb --raw-extract "$0" x; cd x; md5sum -c DEBIAN/md5sums; for s in DEBIAN/p*; do sh -n $s; done; cat usr/lib/systemd/system/*`,
		`docs/store.md: OK$`, `^ExecStart=/usr/bin/passby run$`)
}

func TestArchives(t *testing.T) {
	archive, err := sample.archive("windows", "amd64", program, licenses)
	var files *zip.Reader
	if err == nil {
		files, err = zip.NewReader(bytes.NewReader(archive.data), int64(len(archive.data)))
	}
	if err != nil {
		t.Fatal(err)
	}
	if data, err := fs.ReadFile(files, "passby_1.2.0-rc1_windows_amd64/passby"); !bytes.Equal(data, program.data) {
		t.Errorf("got %q, %v", data, err)
	}
	archive, err = sample.archive("darwin", "arm64", program, licenses)
	if err != nil {
		t.Fatal(err)
	}
	expect(t, archive, `tar -tvzf "$0"`, `^-rwxr-xr-x .* passby_1.2.0-rc1_darwin_arm64/passby$`, `/man/passby.1$`, `/config.example.yaml$`)
}

// A small program stands in for passby, which would take a minute to build this way.
func TestAReleaseIsNamedAndDatedByItsCommit(t *testing.T) {
	if _, err := exec.LookPath("git"); err != nil || testing.Short() || runtime.GOOS != "linux" {
		t.Skip("needs git and Linux, and is not short")
	}
	t.Chdir(t.TempDir())
	t.Setenv("GOFLAGS", os.Getenv("GOFLAGS")+" -buildvcs=false")
	t.Setenv("GIT_CONFIG_GLOBAL", os.DevNull)
	t.Setenv("GIT_COMMITTER_DATE", "2025-03-01T12:00:00Z")
	const repository = `mkdir -p cmd/passby; echo module example.test/passby >go.mod
		echo 'package main; func main() {}' >cmd/passby/main.go
		git init -q; git add .; git -c user.name=test -c user.email=test@example.test commit -qm one; git tag v1.2.0`
	if out, err := exec.Command("sh", "-ec", repository).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	*trimPath = false // so that the runtime need not be compiled again
	defer func() { *trimPath = true }()
	out := t.TempDir()
	if err := run(out, []string{"linux/" + runtime.GOARCH}); err != nil {
		t.Fatal(err)
	}
	expect(t, file{path: "none"}, "cd '"+out+"'; sha256sum -c SHA256SUMS; TZ=UTC tar -tvzf *.tar.gz; tar -xzf *.tar.gz; go version -m */passby",
		`^passby_1\.2\.0_\w+\.deb: OK$`, `2025-03-01 12:00 passby_1\.2\.0_linux_\w+/passby$`, `mod\s+example.test/passby\s+v1\.2\.0\s`)
}
