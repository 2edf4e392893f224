// Package system runs the built program at full size, on loopback. Its tests
// show that nothing is lost, and its benchmarks measure time and memory.
package system

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/tests/internal/program"
)

const (
	kB = 1000
	MB = 1000 * kB
)

func TestMain(m *testing.M) {
	testsize.Parallel(6)
	m.Run()
}

// A node is a home, and the process that runs on it.
type node struct {
	testing.TB
	program        string
	home, out, log string
	process        *exec.Cmd
}

func newNode(t testing.TB) *node {
	testsize.SkipIfQuick(t)
	dir := t.TempDir()
	n := &node{TB: t, program: program.Current(t), home: filepath.Join(dir, "home"), out: filepath.Join(dir, "out"), log: filepath.Join(dir, "log")}
	t.Cleanup(n.kill)
	return n
}

func newRadio(t testing.TB) string { return fmt.Sprint("udp:lo:", drivertest.LoopbackPort(t)) }

func (n *node) must(err error) {
	n.Helper()
	if err != nil {
		n.Fatal(err)
	}
}

func (n *node) words(args ...string) []string {
	return append([]string{n.program, "--home", n.home}, args...)
}

// ask runs a command, and returns what it printed as JSON.
func ask[T any](n *node, args ...string) (v T) {
	n.Helper()
	words := n.words(append(args, "--json")...)
	cmd, stderr := exec.Command(words[0], words[1:]...), new(bytes.Buffer)
	cmd.Stderr = stderr
	out, err := cmd.Output()
	if err != nil {
		n.Fatalf("%s: %v\n%s", args, err, stderr)
	}
	n.must(json.Unmarshal(out, &v))
	return v
}

func (n *node) publish(path string) string {
	return ask[actors.Published](n, "publish", "c", path).Ticket.String()
}

func (n *node) subscribe(ticket string) { ask[json.RawMessage](n, "subscribe", ticket, "--to", n.out) }

type status struct {
	Running bool
	actors.Status
}

func (n *node) status() status { return ask[status](n, "status") }

func (n *node) channel() actors.Channel {
	for _, c := range ask[[]actors.Channel](n, "channels") {
		if c.To != "" {
			return c
		}
	}
	n.Fatal("no channel is exported")
	return actors.Channel{}
}

func (n *node) run(radio string, flags ...string) {
	words := n.words(append([]string{"run", "--radio", radio}, flags...)...)
	n.process = exec.Command(words[0], words[1:]...)
	log, err := os.OpenFile(n.log, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	n.must(err)
	defer func() { n.must(log.Close()) }()
	n.process.Stderr = log
	n.process.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	n.must(n.process.Start())
	n.await("it runs", func() bool { return n.status().Running })
}

// logged returns the end of the log of all its runs.
func (n *node) logged() string {
	text, _ := os.ReadFile(n.log) // there is none before the first
	return string(text[max(len(text)-20*kB, 0):])
}

func (n *node) awaitLog(text string) {
	n.Helper()
	n.await("it logs "+text, func() bool { return strings.Contains(n.logged(), text) })
}

// refuses runs a command that is to fail, and to say so in the given words.
func (n *node) refuses(why string, args ...string) {
	n.Helper()
	words := n.words(args...)
	cmd := exec.Command(words[0], words[1:]...)
	if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != 1 || !strings.Contains(string(out), why) {
		n.Fatalf("%s: %v, and not a refusal with %q:\n%s", args, cmd.ProcessState, why, out)
	}
}

func (n *node) stop() {
	n.must(n.process.Process.Signal(syscall.SIGTERM))
	n.must(n.process.Wait())
	n.process = nil
}

// kill is kill -9.
func (n *node) kill() {
	if n.process != nil {
		_ = n.process.Process.Kill() // it may have ended already
		_ = n.process.Wait()
		n.process = nil
	}
}

// await has a limit only so that a hang is named.
func (n *node) await(what string, done func() bool) {
	n.Helper()
	start, limit := time.Now(), time.Minute
	if _, isBenchmark := n.TB.(*testing.B); isBenchmark {
		limit *= 5
	}
	for !done() {
		if time.Since(start) > limit {
			n.Fatalf("waited in vain until %s:\n%s\n%+v\n%+v", what, n.logged(), ask[[]actors.Channel](n, "channels"), n.status())
		}
		time.Sleep(min(20*time.Millisecond+time.Since(start)/50, 500*time.Millisecond))
	}
}

func (n *node) awaitComplete() {
	n.Helper()
	n.await("the channel is complete", func() bool { return n.channel().Complete })
}

// differences returns what diff -r says of a folder and the export.
func (n *node) differences(folder string) string {
	out, err := exec.Command("diff", "-rq", folder, n.out).CombinedOutput()
	if err != nil {
		return fmt.Sprintf("%v: %.2000s", err, out)
	}
	return ""
}

func (n *node) expectCopyOf(folder string) {
	n.Helper()
	if d := n.differences(folder); d != "" {
		n.Fatal(d)
	}
}

// usage returns a process's peak resident megabytes, and its CPU time so far.
func usage(t testing.TB, pid int) (peak float64, cpu time.Duration) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	kib, err := strconv.ParseFloat(strings.Fields(rest)[0], 64)
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))
	if err != nil || len(threads) == 0 {
		t.Fatal("cannot read the usage of a process: ", err)
	}
	for _, path := range threads {
		var ns time.Duration
		if text, err := os.ReadFile(path); err == nil {
			_, _ = fmt.Sscan(string(text), &ns) // a thread that has just ended counts for nothing
		}
		cpu += ns
	}
	return kib * 1024 / MB, cpu
}

func (n *node) peak() float64 {
	peak, _ := usage(n, n.process.Process.Pid)
	return peak
}
