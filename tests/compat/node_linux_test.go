package compat

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/tests/internal/program"
)

// patience only ends a test that has failed.
const patience = 90 * time.Second

func TestMain(m *testing.M) {
	testsize.Parallel(6)
	m.Run()
}

// An age says which program runs.
type age string

const (
	released age = "released"
	today    age = "today"
)

func (a age) program(t *testing.T) string {
	t.Helper()
	if testing.Short() {
		t.Skip("it builds the released program")
	}
	old := program.Released(t) // first, so that a test skips before it has done anything
	if a == released {
		return old
	}
	return program.Current(t)
}

// A node is a home, and the programs that are used on it.
type node struct {
	t           *testing.T
	cli, daemon age // for commands, and for `passby run`
	home, out   string
	env         []string
	process     *process
}

// newNode never leaves a home on its default radio: without radios, it gets a port that nobody shares.
func newNode(t *testing.T, a age, radios ...string) *node {
	t.Helper()
	a.program(t)
	dir, err := os.MkdirTemp("", "compat") //nolint:usetesting // a subtest's name would make the socket's path too long
	check(t, err)
	t.Cleanup(func() { check(t, os.RemoveAll(dir)) })
	if len(radios) == 0 {
		radios = []string{newRadio(t)}
	}
	n := &node{t: t, cli: a, daemon: a, home: filepath.Join(dir, "home"), out: filepath.Join(dir, "out")}
	n.env = []string{"PASSBY_HOME=" + n.home, "PASSBY_RADIO=" + strings.Join(radios, ";")}
	return n
}

func newRadio(t *testing.T) string { return fmt.Sprint("udp:lo:", drivertest.LoopbackPort(t)) }

func (n *node) command(ctx context.Context, a age, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, a.program(n.t), args...)
	cmd.Env, cmd.SysProcAttr = n.env, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

// try runs a command to its end, and returns its standard output.
func (n *node) try(args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(n.t.Context(), patience)
	defer cancel()
	var stderr bytes.Buffer
	cmd := n.command(ctx, n.cli, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: passby %s: %w: %s", n.cli, strings.Join(args, " "), err, &stderr)
	}
	return string(out), err
}

func (n *node) do(args ...string) string {
	n.t.Helper()
	out, err := n.try(args...)
	check(n.t, err)
	return out
}

// ask runs a command, and returns what it printed as JSON.
func ask[T any](n *node, args ...string) (value T) {
	n.t.Helper()
	check(n.t, json.Unmarshal([]byte(n.do(slices.Concat(args, []string{"--json"})...)), &value))
	return value
}

type status struct {
	Running bool
	actors.Status
}

func (n *node) status() status { return ask[status](n, "status") }

func (n *node) key() string { return strings.TrimSpace(n.do("key")) }

func (n *node) publish(channel string, source *folder, flags ...string) actors.Published {
	n.t.Helper()
	return ask[actors.Published](n, append([]string{"publish", channel, source.dir}, flags...)...)
}

func (n *node) channel(name string) actors.Channel {
	n.t.Helper()
	for _, c := range ask[[]actors.Channel](n, "channels") {
		if c.Name == name {
			return c
		}
	}
	n.t.Fatalf("%s: there is no channel %q", n.cli, name)
	return actors.Channel{}
}

// versions returns the version of each file of a channel, by path.
func (n *node) versions(channel string) map[string]uint64 {
	n.t.Helper()
	versions := map[string]uint64{}
	for _, f := range ask[[]actors.File](n, "ls", channel) {
		versions[f.Path] = f.Version
	}
	return versions
}

func (n *node) run(flags ...string) {
	n.t.Helper()
	n.process = n.start(n.daemon, append([]string{"run"}, flags...)...)
	n.process.awaitOutput("msg=running")
}

// stop ends the node, which must have had no trouble.
func (n *node) stop() {
	n.t.Helper()
	n.checkCounters()
	n.process.stop()
}

// checkCounters fails the test if the running node has met anything that it could not read.
func (n *node) checkCounters() {
	n.t.Helper()
	c := n.status().Counters
	if c.ForeignFrames+c.MalformedFrames+c.RefusedFrames+c.WrongChunks+c.ForgedCertificates+c.NeighborsShutOut+c.StoreErrors+c.ActorRestarts > 0 {
		n.t.Errorf("%s: the node has met trouble: %+v", n.daemon, c)
	}
}

// await polls until problem returns "", and otherwise fails with the last that it said.
func await(t *testing.T, problem func() string) {
	t.Helper()
	start := time.Now()
	for last := problem(); last != ""; last = problem() {
		if time.Since(start) > patience {
			t.Fatal("gave up waiting: ", last)
		}
		time.Sleep(20*time.Millisecond + time.Since(start)/20)
	}
}

// awaitCopy waits until the node's export is the same as the source, and the node says so.
func (n *node) awaitCopy(channel string, source *folder) {
	n.t.Helper()
	await(n.t, func() string { return source.difference(n.out) })
	await(n.t, func() string {
		if c := n.channel(channel); !c.Complete || c.Exporting || c.Trouble != "" {
			return fmt.Sprintf("%s: the export is right, but the channel is %+v", n.daemon, c)
		}
		return ""
	})
}

// A process is a command that stays until it is stopped.
type process struct {
	t   *testing.T
	cmd *exec.Cmd
	log string // the path of all that it prints
}

func (n *node) start(a age, args ...string) *process {
	n.t.Helper()
	log, err := os.CreateTemp(filepath.Dir(n.home), "log")
	check(n.t, err)
	p := &process{t: n.t, cmd: n.command(n.t.Context(), a, args...), log: log.Name()}
	p.cmd.Stdout, p.cmd.Stderr = log, log
	check(n.t, p.cmd.Start())
	check(n.t, log.Close())
	n.t.Cleanup(func() {
		_ = p.cmd.Wait() // the test's context has killed it, unless it had ended
		if n.t.Failed() {
			n.t.Logf("%s: passby %s, in %s:\n%s", a, args[0], n.home, p.output())
		}
	})
	return p
}

func (p *process) output() string { return string(must(os.ReadFile(p.log))) }

func (p *process) awaitOutput(text string) {
	p.t.Helper()
	await(p.t, func() string {
		if !strings.Contains(p.output(), text) {
			return fmt.Sprintf("%s does not print %q", p.cmd.Args[1], text)
		}
		return ""
	})
}

func (p *process) stop() {
	p.t.Helper()
	check(p.t, p.cmd.Process.Signal(os.Interrupt))
	check(p.t, p.cmd.Wait())
}
