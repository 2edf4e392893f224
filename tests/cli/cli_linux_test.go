// Package cli tests the built program with the scripts in testdata. Every script
// has homes of its own, and a port of its own on loopback.
package cli

import (
	"debug/buildinfo"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

const moduleRoot = "../.."

func TestScripts(t *testing.T) {
	bin := build(t)
	run := func(name, dir string, node bool) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			testscript.Run(t, testscript.Params{
				Dir:       filepath.Join("testdata", dir),
				Setup:     func(env *testscript.Env) error { return setUp(env, bin) },
				Cmds:      commands,
				Condition: func(name string) (bool, error) { return condition(name, node) },
			})
		})
	}
	run("without a node", "either", false)
	run("with a node", "either", true)
	run("scenes", "scenes", false)
	t.Run("version", func(t *testing.T) { checkVersion(t, filepath.Join(bin, "passby")) })
	t.Run("manual", func(t *testing.T) { runManual(t, bin) })
}

func checkVersion(t *testing.T, program string) {
	stamped, err := buildinfo.ReadFile(program)
	if err != nil {
		t.Fatal(err)
	}
	want := fmt.Sprintf("passby %s (%s, linux/%s)\n", stamped.Main.Version, stamped.GoVersion, runtime.GOARCH)
	for _, word := range []string{"version", "--version"} {
		if got, err := exec.Command(program, word).Output(); string(got) != want {
			t.Errorf("%s prints %q, %v; want %q", word, got, err, want)
		}
	}
	t.Log(want)
}

func condition(name string, node bool) (bool, error) {
	switch name {
	case "node":
		return node, nil
	case "root":
		return os.Geteuid() == 0, nil
	}
	return false, fmt.Errorf("unknown condition %q", name)
}

// build returns a folder with the program in it, which has the race detector if the test has.
func build(t *testing.T) string {
	// Go's test cache sees only the files that the test itself has looked at.
	err := filepath.WalkDir(moduleRoot, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && (entry.Name() == ".git" || entry.Name() == "tests") {
			return filepath.SkipDir
		}
		if err == nil && strings.HasSuffix(path, ".go") {
			_, err = os.Stat(path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	bin := t.TempDir()
	info, _ := debug.ReadBuildInfo()
	race := slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	hasGit := exec.Command("git", "rev-parse", "HEAD").Run() == nil // or stamping the version would fail the build
	cmd := exec.Command("go", "build", fmt.Sprint("-buildvcs=", hasGit), fmt.Sprint("-race=", race), "-o", bin, moduleRoot+"/cmd/passby")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return bin
}

func setUp(env *testscript.Env, bin string) error {
	port, err := freePort()
	env.Setenv("PATH", bin+string(os.PathListSeparator)+env.Getenv("PATH"))
	env.Setenv("PASSBY_HOME", filepath.Join(env.WorkDir, "home"))
	env.Setenv("PASSBY_RADIO", fmt.Sprintf("udp:lo:%d", port))
	env.Setenv("GORACE", "atexit_sleep_ms=0 halt_on_error=1") // or a race in a node that is killed would go unseen
	env.Values[processesKey{}] = processes{}
	return err
}

var portsTaken sync.Map

// freePort never returns a port twice, since nodes that shared one would hear each other.
func freePort() (int, error) {
	for {
		conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			return 0, err
		}
		port := conn.LocalAddr().(*net.UDPAddr).Port
		if _, taken := portsTaken.LoadOrStore(port, true); !taken {
			return port, conn.Close()
		}
		if err := conn.Close(); err != nil {
			return 0, err
		}
	}
}
