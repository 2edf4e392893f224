package sockio

import (
	"errors"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A Waiter parks the reader in Go's poller, behind an epoll set of its own. The
// sockets are armed for one event at a time, so frames that come during a nap
// wake nobody; and a timerfd ends the nap with one wake-up, where Go's timers
// take two.
//
// Calls that cannot block are made raw: the ordinary way wakes the runtime's
// monitor thread, which costs more than the call.
type Waiter struct {
	sockets []int
	timer   int
	napTime time.Duration
	file    *os.File // the epoll set
	raw     syscall.RawConn
	// Closures made once, as each would be an allocation.
	armSockets, armTimer func(uintptr)
	isReady              func(uintptr) bool
}

// NewWaiter watches up to two sockets, which stay the caller's.
func NewWaiter(sockets ...int) (*Waiter, error) {
	set, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	timer, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK)
	if err != nil {
		return nil, errors.Join(os.NewSyscallError("timerfd_create", err), unix.Close(set))
	}
	err = errors.Join(
		unix.SetNonblock(set, true), // makes os.NewFile use the poller
		unix.EpollCtl(set, unix.EPOLL_CTL_ADD, timer, &unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLET}),
	)
	for _, fd := range sockets {
		err = errors.Join(err, unix.EpollCtl(set, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLONESHOT}))
	}
	w := &Waiter{sockets: sockets, timer: timer, file: os.NewFile(uintptr(set), "epoll")}
	w.armSockets, w.armTimer, w.isReady = w.watchSockets, w.startTimer, takeEvents
	if err == nil {
		w.raw, err = w.file.SyscallConn()
	}
	if err != nil {
		return nil, errors.Join(os.NewSyscallError("epoll_ctl", err), w.Interrupt(), w.Release())
	}
	return w, nil
}

// Wait returns when the sockets should be read again: at once if the last read
// left frames behind, after a nap if there is one, or else when a frame comes.
// The first frame on a socket that was silent ends a nap too. Wait reports false
// once the waiter is interrupted.
func (w *Waiter) Wait(isBehind bool, nap time.Duration) bool {
	if isBehind {
		return w.raw.Control(func(uintptr) {}) == nil
	}
	arm := w.armSockets
	if nap > 0 {
		w.napTime, arm = nap, w.armTimer
	}
	return w.raw.Control(arm) == nil && w.raw.Read(w.isReady) == nil
}

// Interrupt ends every wait, now and later.
func (w *Waiter) Interrupt() error { return w.file.Close() }

// Release is called last, when nothing waits.
func (w *Waiter) Release() error { return unix.Close(w.timer) }

// The calls below fail only on a closed descriptor, which Control rules out.

func (w *Waiter) watchSockets(set uintptr) {
	for _, fd := range w.sockets {
		_ = unix.EpollCtl(int(set), unix.EPOLL_CTL_MOD, fd, &unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLONESHOT})
	}
}

func (w *Waiter) startTimer(uintptr) {
	_ = unix.TimerfdSettime(w.timer, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(w.napTime.Nanoseconds())}, nil)
}

func takeEvents(set uintptr) bool {
	var events [3]unix.EpollEvent
	n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, set, uintptr(unsafe.Pointer(&events)), uintptr(len(events)), 0, 0, 0)
	return errno != 0 || n > 0
}
