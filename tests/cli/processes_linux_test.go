package cli

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

type (
	processesKey struct{}
	// processes are a script's own, by name. Unlike testscript's, they take any
	// signal, and their output can be read while they run.
	processes map[string]*process
	process   struct {
		cmd  *exec.Cmd
		done chan struct{}
		err  error // set once done is closed
	}
)

// command runs in the script's folder and with its settings, so never on a default home or radio.
func command(ts *testscript.TestScript, executable string, args ...string) *exec.Cmd {
	if executable == "passby" {
		bin, _, _ := strings.Cut(ts.Getenv("PATH"), string(os.PathListSeparator))
		executable = filepath.Join(bin, executable)
	}
	cmd := exec.Command(executable, args...)
	cmd.Dir, cmd.SysProcAttr = ts.MkAbs("."), &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	for _, name := range []string{"PATH", "TMPDIR", "GORACE", "PASSBY_HOME", "PASSBY_RADIO"} {
		cmd.Env = append(cmd.Env, name+"="+ts.Getenv(name))
	}
	return cmd
}

func start(ts *testscript.TestScript, args []string) {
	name := args[0]
	create := func(suffix string) *os.File {
		f, err := os.Create(ts.MkAbs(name + suffix))
		ts.Check(err)
		ts.Defer(func() { _ = f.Close() })
		return f
	}
	p := &process{cmd: command(ts, "passby", args[1:]...), done: make(chan struct{})}
	log := create(".err")
	p.cmd.Stdout, p.cmd.Stderr = create(".out"), log
	ts.Check(p.cmd.Start())
	go func() {
		p.err = p.cmd.Wait()
		close(p.done)
	}()
	ts.Defer(func() {
		_ = p.cmd.Process.Kill() // it may have ended
		<-p.done
		text, _ := os.ReadFile(log.Name())
		ts.Logf("[%s.err]\n%s", name, text)
	})
	ts.Value(processesKey{}).(processes)[name] = p
}

func up(ts *testscript.TestScript, args []string) {
	start(ts, append([]string{args[0], "run", "--home"}, args...))
	until(ts, []string{`"running": true`, "passby", "status", "--json", "--home", args[0]})
}

func find(ts *testscript.TestScript, name string) *process {
	p := ts.Value(processesKey{}).(processes)[name]
	if p == nil {
		ts.Fatalf("nothing was started as %q", name)
	}
	return p
}

var signals = map[string]syscall.Signal{
	"HUP": syscall.SIGHUP, "INT": syscall.SIGINT, "TERM": syscall.SIGTERM, "KILL": syscall.SIGKILL,
	"STOP": syscall.SIGSTOP, "CONT": syscall.SIGCONT,
}

func signal(ts *testscript.TestScript, args []string) {
	ts.Check(find(ts, args[0]).cmd.Process.Signal(signals[args[1]]))
}

func ends(ts *testscript.TestScript, args []string) {
	p := find(ts, args[0])
	select {
	case <-p.done:
		expectStatus(ts, p.err, args[1])
	case <-time.After(patience):
		ts.Fatalf("%s is still running", args[0])
	}
}
