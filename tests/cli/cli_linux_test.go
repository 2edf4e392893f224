// Package cli tests the built program with the scripts in testdata. Every script
// has homes of its own, and a port of its own on loopback.
package cli

import (
	"debug/buildinfo"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/tests/internal/program"
)

const moduleRoot = "../.."

func TestMain(m *testing.M) {
	testsize.Parallel(6)
	m.Run()
}

func TestScripts(t *testing.T) {
	bin := filepath.Dir(program.Instrumented(t))
	run := func(name, dir string, node bool) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			testscript.Run(t, testscript.Params{
				Files:     scriptsIn(t, dir, node),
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

// scriptsIn returns the scripts to run. The sample is one that uses a node, and one that uses the air.
func scriptsIn(t *testing.T, dir string, node bool) []string {
	pattern := "*"
	switch {
	case !testsize.Quick():
	case node:
		pattern = "names"
	case dir == "scenes":
		pattern = "move"
	default:
		testsize.SkipIfQuick(t)
	}
	scripts, err := filepath.Glob(filepath.Join("testdata", dir, pattern+".txtar"))
	if err != nil || len(scripts) == 0 {
		t.Fatalf("no script in %s is named %s (%v)", dir, pattern, err)
	}
	return scripts
}

func checkVersion(t *testing.T, path string) {
	stamped, err := buildinfo.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	want := fmt.Sprintf("passby %s (%s, linux/%s)\n", stamped.Main.Version, stamped.GoVersion, runtime.GOARCH)
	for _, word := range []string{"version", "--version"} {
		if got, err := exec.Command(path, word).Output(); string(got) != want {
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
