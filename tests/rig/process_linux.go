package rig

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// A Process runs on a host. Its children end when it does.
type Process struct {
	cmd  *exec.Cmd
	done chan struct{}
	err  error
}

// Spawn starts a command on a host, with its output going to the host's log.
func (r *Rig) Spawn(host int, command ...string) (*Process, error) {
	log, err := os.OpenFile(filepath.Join(r.logs, fmt.Sprintf("host%d.log", host)), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return nil, err
	}
	cmd := r.command(host, command)
	cmd.Stdout, cmd.Stderr = log, log
	p, err := r.start(cmd)
	return p, errors.Join(err, log.Close())
}

// Run runs a command on a host to its end, and returns its standard output.
func (r *Rig) Run(ctx context.Context, host int, command ...string) ([]byte, error) {
	var out, complaints bytes.Buffer
	cmd := r.command(host, command)
	cmd.Stdout, cmd.Stderr = &out, &complaints
	p, err := r.start(cmd)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, p.Kill)()
	if err := p.Wait(); err != nil {
		return nil, fmt.Errorf("host %d: %s: %w: %s", host, strings.Join(command, " "), err, bytes.TrimSpace(complaints.Bytes()))
	}
	return out.Bytes(), nil
}

func (r *Rig) command(host int, command []string) *exec.Cmd {
	cmd := exec.Command("ip", append([]string{"netns", "exec", r.namespaces[host]}, command...)...)
	cmd.SysProcAttr = ownSession()
	return cmd
}

// ownSession lets reap kill a process's children with it, and ends the process if this one dies.
func ownSession() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setsid: true, Pdeathsig: unix.SIGKILL}
}

func (r *Rig) start(cmd *exec.Cmd) (*Process, error) {
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p := &Process{cmd: cmd, done: make(chan struct{})}
	go p.reap()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.processes = append(r.processes, p)
	return p, nil
}

// reap kills the group before it collects the leader, while no other process
// can have been given that id.
func (p *Process) reap() {
	var info unix.Siginfo
	for err := error(unix.EINTR); errors.Is(err, unix.EINTR); {
		err = unix.Waitid(unix.P_PID, p.PID(), &info, unix.WEXITED|unix.WNOWAIT, nil)
	}
	_ = unix.Kill(-p.PID(), unix.SIGKILL)
	p.err = p.cmd.Wait()
	close(p.done)
}

// PID is the command's own, since ip replaces itself with it.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends the process a signal.
func (p *Process) Signal(signal os.Signal) error { return p.cmd.Process.Signal(signal) }

// Wait returns how the process ended.
func (p *Process) Wait() error {
	<-p.done
	return p.err
}

// Kill ends the process as kill -9 does, and waits until it has gone.
func (p *Process) Kill() {
	_ = p.Signal(os.Kill) // it may have ended already
	<-p.done
}
