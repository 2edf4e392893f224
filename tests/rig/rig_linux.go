package rig

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/passby-net/passby/internal/sim/air"
)

// Options describe a Rig.
type Options struct {
	Hosts int
	Air   Air
	Loss  float64 // the chance that one receiver misses one try
	Seed  uint64  // of the losses
	Logs  string  // a folder, in which host N's processes append to hostN.log
}

// A Rig is hosts, numbered from 0, and the air between them.
type Rig struct {
	logs       string
	namespaces []string
	taps       []int
	carrying   sync.WaitGroup

	mu        sync.Mutex
	medium    *medium
	processes []*Process
	closed    bool
}

// Available says why this machine cannot make a Rig.
func Available() error {
	if os.Geteuid() != 0 {
		return errors.New("network namespaces need root: run this with sudo")
	}
	if _, err := exec.LookPath("ip"); err != nil {
		return errors.New("there is no ip command: install iproute2")
	}
	if _, err := os.Stat("/dev/net/tun"); err != nil {
		return errors.New("there is no /dev/net/tun: load the tun module")
	}
	return nil
}

// New returns a rig whose hosts are out of range of each other. The caller must
// Close it, also on an interrupt.
func New(o Options) (*Rig, error) {
	r, err := newHosts(o)
	if err == nil && o.Air != Wire {
		r.carrying.Go(r.carry)
	}
	return r, err
}

// NewWithChannel returns a rig whose frames are carried by another program, which it
// starts and which Close kills. That program gets host N's tap as file descriptor 3+N.
// It alone decides range and loss, so the rig's methods for those and for ledgers have no effect.
func NewWithChannel(hosts int, logs string, channel *exec.Cmd) (*Rig, error) {
	r, err := newHosts(Options{Hosts: hosts, Air: Flat, Logs: logs}) // any air but Wire makes taps
	if err != nil {
		return nil, err
	}
	for _, tap := range r.taps {
		channel.ExtraFiles = append(channel.ExtraFiles, os.NewFile(uintptr(tap), "tap"))
	}
	r.taps = nil
	channel.SysProcAttr = ownSession()
	_, err = r.start(channel)
	for _, tap := range channel.ExtraFiles {
		err = errors.Join(err, tap.Close())
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func newHosts(o Options) (*Rig, error) {
	if err := Available(); err != nil {
		return nil, err
	}
	if o.Hosts < 1 || o.Hosts > maxHosts || o.Air == Wire && o.Hosts != 2 || o.Logs == "" {
		return nil, fmt.Errorf("a rig has a folder for logs, and 1 to %d hosts or 2 on a wire; got %+v", maxHosts, o)
	}
	r := &Rig{logs: o.Logs, medium: newMedium(o.Air, o.Loss, o.Hosts, o.Seed)}
	if err := r.addHosts(o.Hosts, o.Air); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// Close kills what still runs on the hosts, and removes them.
func (r *Rig) Close() error {
	r.mu.Lock()
	r.closed = true
	processes := r.processes
	r.mu.Unlock()
	for _, p := range processes {
		p.Kill()
	}
	r.carrying.Wait()
	return r.removeHosts()
}

// Up brings every host into range of every other.
func (r *Rig) Up() { r.with(func(m *medium) { m.setAllInRange(true) }) }

// Down takes every host out of range.
func (r *Rig) Down() { r.with(func(m *medium) { m.setAllInRange(false) }) }

// SetPair brings two hosts into range of each other, or takes them out.
func (r *Rig) SetPair(a, b int, inRange bool) {
	r.with(func(m *medium) { m.inRange[a][b], m.inRange[b][a] = inRange, inRange })
}

// SetLoss changes Options.Loss.
func (r *Rig) SetLoss(loss float64) { r.with(func(m *medium) { m.loss = loss }) }

// Ledgers returns what each host has sent since the start, or since ClearLedgers.
func (r *Rig) Ledgers() (ledgers []Ledger) {
	r.with(func(m *medium) { ledgers = slices.Clone(m.Ledgers) })
	return ledgers
}

// ClearLedgers starts the counts again.
func (r *Rig) ClearLedgers() { r.with(func(m *medium) { clear(m.Ledgers) }) }

func (r *Rig) with(f func(*medium)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f(r.medium)
}

// carry moves frames between the taps and the medium. It waits in ppoll because
// Go's timers are too coarse for a frame's airtime.
func (r *Rig) carry() {
	const ethernetHeader, noticeClose = 14, 100 * time.Millisecond
	taps := make([]unix.PollFd, len(r.taps))
	for host, tap := range r.taps {
		taps[host] = unix.PollFd{Fd: int32(tap), Events: unix.POLLIN}
	}
	deliver := func(f air.Frame, hearers []int) {
		for _, host := range hearers {
			_, _ = unix.Write(r.taps[host], f.Data) // a host that is down hears nothing
		}
	}
	buffer := make([]byte, 1<<16)
	for {
		r.mu.Lock()
		now := time.Now()
		for host, tap := range taps {
			if tap.Revents&unix.POLLERR != 0 { // its interface was deleted
				taps[host].Fd = -1
			}
			for more := tap.Revents&unix.POLLIN != 0; more; {
				n, _ := unix.Read(int(tap.Fd), buffer)
				more = n >= ethernetHeader
				if more {
					r.medium.Send(ethernet(host, bytes.Clone(buffer[:n])), now)
				}
			}
		}
		next, isBusy := r.medium.Advance(now, deliver)
		closed := r.closed
		r.mu.Unlock()
		if closed {
			return
		}
		wait := noticeClose
		if isBusy {
			wait = max(time.Until(next), 0)
		}
		timeout := unix.NsecToTimespec(wait.Nanoseconds())
		_, _ = unix.Ppoll(taps, &timeout, nil) // a signal only makes the next round early
	}
}
