package drivertest

import (
	"errors"
	"fmt"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// Terminal returns the far end of a new, raw pseudo-terminal, and the path of its serial port.
func Terminal(t testing.TB) (*os.File, string) {
	t.Helper()
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		t.Skip("needs pseudo-terminals:", err)
	}
	far := os.NewFile(uintptr(fd), "ptmx")
	t.Cleanup(func() { _ = far.Close() })
	number, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	raw := &unix.Termios{Cflag: unix.CS8 | unix.CREAD | unix.B9600}
	if err = errors.Join(err, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0), unix.IoctlSetTermios(fd, unix.TCSETS, raw)); err != nil {
		t.Fatal(err)
	}
	// The far end reads errors whenever nobody has the port open.
	path := fmt.Sprintf("/dev/pts/%d", number)
	holder, err := os.OpenFile(path, os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = holder.Close() })
	return far, path
}

// Plug adds a modem on a pseudo-terminal, and returns its serial port and what unplugs it.
func (m *Modems) Plug(t testing.TB) (path string, unplug func()) {
	t.Helper()
	far, path := Terminal(t)
	m.Join(far)
	go m.Serve(far)
	unplug = func() { _ = far.Close() }
	t.Cleanup(unplug)
	return path, unplug
}
