//go:build !linux

package kiss

import (
	"io"
	"os"
	"sync"

	"go.bug.st/serial"
)

// A port keeps Write from using a descriptor that Close has given back. The library does not.
type port struct {
	serial.Port
	mu     sync.Mutex
	closed bool
}

func openPort(device string, mode *serial.Mode) (io.ReadWriteCloser, error) {
	p, err := serial.Open(device, mode)
	return &port{Port: p}, err
}

func (p *port) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return 0, os.ErrClosed
	}
	return p.Port.Write(b)
}

func (p *port) Close() error {
	_ = p.ResetOutputBuffer() // frees a Write that waits on a stuck modem; fails if the device is gone
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	return p.Port.Close()
}
