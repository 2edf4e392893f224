// Package radios tests the built program on each kind of radio: on loopback, on
// pseudo-terminals, and in namespaces of its own.
package radios

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/tests/internal/program"
	"github.com/passby-net/passby/tests/rig"
)

func TestMain(m *testing.M) {
	for _, variable := range os.Environ() { // the user's own settings must not reach the nodes
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "PASSBY_") && name != testsize.Variable {
			_ = os.Unsetenv(name)
		}
	}
	testsize.Parallel(6)
	m.Run()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A node is a home, and the radios that it runs with.
type node struct {
	t         testing.TB
	home, out string
	env       []string
	prefix    []string // puts the program on a host
}

func newNode(t testing.TB, radios ...string) *node {
	t.Helper()
	testsize.SkipIfQuick(t)
	n := &node{t: t, home: t.TempDir(), out: t.TempDir()}
	n.env = []string{"PASSBY_HOME=" + n.home, "PASSBY_RADIO=" + strings.Join(radios, ";"), "GORACE=atexit_sleep_ms=0"}
	return n
}

func (n *node) with(variables ...string) *node {
	n.env = append(n.env, variables...)
	return n
}

func (n *node) command(ctx context.Context, args ...string) *exec.Cmd {
	args = slices.Concat(n.prefix, []string{program.Instrumented(n.t)}, args)
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Env, cmd.SysProcAttr = append(os.Environ(), n.env...), &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

// try runs a command to its end, and returns its standard output.
func (n *node) try(args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(n.t.Context(), 2*time.Minute)
	defer cancel()
	var complaints bytes.Buffer
	cmd := n.command(ctx, args...)
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("passby %s: %w: %s", strings.Join(args, " "), err, &complaints)
	}
	return string(out), err
}

func (n *node) do(args ...string) string {
	n.t.Helper()
	out, err := n.try(args...)
	must(n.t, err)
	return out
}

func decode[T any](n *node, args ...string) (value T) {
	n.t.Helper()
	must(n.t, json.Unmarshal([]byte(n.do(append(args, "--json")...)), &value))
	return value
}

func (n *node) status() actors.Status { return decode[actors.Status](n, "status") }

// run starts the node, and returns what stops it and gives its log. It must stop cleanly.
func (n *node) run() (stop func() string) {
	n.t.Helper()
	var logged bytes.Buffer
	cmd := n.command(context.WithoutCancel(n.t.Context()), "run", "--json")
	cmd.Stderr = &logged
	out, err := cmd.StdoutPipe()
	must(n.t, err)
	must(n.t, cmd.Start())
	stop = sync.OnceValue(func() string {
		_ = cmd.Process.Signal(os.Interrupt) // Wait tells if it had ended
		if err := cmd.Wait(); err != nil || strings.Contains(logged.String(), "level=ERROR") {
			n.t.Errorf("the node ended with %v", err)
		}
		if n.t.Failed() {
			n.t.Log(logged.String())
		}
		return logged.String()
	})
	n.t.Cleanup(func() { stop() })
	must(n.t, json.NewDecoder(out).Decode(new(actors.Status)))
	return stop
}

// A channel holds one file of random bytes.
type channel struct {
	ticket string
	source string
	files  []rig.File
}

const channelName = "field-notes"

func (n *node) publish(size int64, args ...string) channel {
	n.t.Helper()
	c := channel{source: n.t.TempDir()}
	var err error
	c.files, err = rig.MakeFiles(c.source, 1, size, 1)
	must(n.t, err)
	c.ticket = decode[struct{ Ticket string }](n, append([]string{"publish", channelName, c.source}, args...)...).Ticket
	return c
}

func (n *node) subscribe(c channel) *node {
	n.t.Helper()
	n.do("subscribe", c.ticket, "--to", n.out)
	return n
}

// await waits until the file is whole, and identical to its source.
func (n *node) await(c channel) {
	n.t.Helper()
	ctx, cancel := context.WithTimeout(n.t.Context(), 100*time.Second)
	defer cancel()
	if err := rig.Await(ctx, c.files, []string{n.out}); err != nil || rig.WholeBytes(c.files, n.out) != c.files[0].Size {
		n.t.Fatalf("the file did not arrive whole (%v): %+v", err, n.status())
	}
}

// cross sends a file from one node to another.
func cross(from, to *node, size int64) {
	to.t.Helper()
	c := from.publish(size)
	from.run()
	to.subscribe(c).run()
	to.await(c)
}

func loopback(t testing.TB) string { return fmt.Sprint("udp:lo:", drivertest.LoopbackPort(t)) }

func wantIn(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %q in:\n%s", part, text)
		}
	}
}
