// Package tcp is a radio over TCP connections: one that it dials and redials,
// or any that it accepts. It has no handshake, only frames with their lengths.
//
// An application needs only [Open], and only if it passes radios of its own to a node.
package tcp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/base/linkstate"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/driverkit"
)

const (
	// defaultMTU keeps a frame well under a second on a slow far link.
	defaultMTU = 4096
	// maxConnections bounds a listener's memory. One more takes the place of
	// the oldest that has not been admitted, or is refused.
	maxConnections = 128
)

type tcpRadio struct {
	*driverkit.Life
	address  string
	listener net.Listener      // nil if it dials
	admit    func([]byte) bool // judges the first frame of a connection; nil admits all

	mu          sync.Mutex                    // for changes of connections
	connections atomic.Pointer[[]*connection] // the oldest first
}

// Open returns a radio of kind TCP, which dials once it is started, or of kind
// TCPListen. A listener says nothing on a connection until a frame has come on
// it. In a private network, it hangs up unless that frame is of the network's key.
func Open(spec radio.Spec) (radio.Radio, error) {
	if err := driverkit.CheckKind(spec, radio.TCP, radio.TCPListen); err != nil {
		return nil, err
	}
	info := radio.Info{Name: spec.Name(), MTU: cmp.Or(spec.MTU, defaultMTU), Unicast: true, Rate: spec.Rate, Copies: true}
	if info.MTU > maxFrame {
		return nil, fmt.Errorf("radio %s carries frames of at most %d bytes: lower mtu=", info.Name, maxFrame)
	}
	r := &tcpRadio{Life: driverkit.NewLife(info), address: spec.Address}
	r.connections.Store(new([]*connection))
	if spec.Kind == radio.TCPListen {
		var err error
		if r.listener, err = new(net.ListenConfig).Listen(context.Background(), "tcp", spec.Address); err != nil {
			return nil, fmt.Errorf("radio %s: %w; choose a free port, and an address of this machine or none", info.Name, err)
		}
	} else {
		r.SetDown(linkstate.Starting)
	}
	return r, nil
}

func (r *tcpRadio) Start(deliver func([]radio.Frame)) error {
	if r.listener != nil {
		return r.Begin(deliver, r.accept)
	}
	return r.Begin(deliver, func(ctx context.Context) { r.Redial(func(try int) error { return r.dial(ctx, try) }) })
}

// Screen lets a private network refuse connections: see driverkit.Screen.
func (r *tcpRadio) Screen(admit func(frame []byte) bool) { r.admit = admit }

func (r *tcpRadio) Close() error {
	if r.listener != nil {
		return r.End(r.listener.Close, nil)
	}
	return r.End(nil, nil)
}

func (r *tcpRadio) dial(ctx context.Context, try int) error {
	conn, err := driverkit.Dial(ctx, r.address, try)
	if err != nil {
		return fmt.Errorf("%w; a node there "+advice.ListenOnTCP, err)
	}
	c := newConnection(conn)
	c.admitted.Store(true)
	r.add(c)
	defer r.remove(c)
	r.SetDown("")
	return c.serve(ctx, nil, r.Deliver)
}

func (r *tcpRadio) accept(ctx context.Context) {
	var serving sync.WaitGroup
	defer serving.Wait()
	for {
		conn, err := r.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil { // out of descriptors, most likely
			driverkit.Sleep(ctx, driverkit.RedialTime/10)
			continue
		}
		if c := newConnection(conn); r.add(c) {
			serving.Go(func() {
				defer r.remove(c)
				_ = c.serve(ctx, r.admit, r.Deliver) // the other end redials, and says why
			})
		}
	}
}

// add hangs up on c, and reports false, if there is no place for it.
func (r *tcpRadio) add(c *connection) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	all := slices.Clone(*r.connections.Load())
	if len(all) >= maxConnections {
		i := slices.IndexFunc(all, func(c *connection) bool { return !c.admitted.Load() })
		if i < 0 {
			c.hangUp()
			return false
		}
		all[i].hangUp()
		all = slices.Delete(all, i, i+1)
	}
	r.connections.Store(new(append(all, c)))
	return true
}

func (r *tcpRadio) remove(c *connection) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.connections.Store(new(slices.DeleteFunc(slices.Clone(*r.connections.Load()), func(other *connection) bool { return other == c })))
}

func (r *tcpRadio) Send(frames []radio.Frame) error {
	all, deadline := *r.connections.Load(), time.Now().Add(driverkit.SendPatience)
	defer func() {
		for _, c := range all {
			c.flush()
		}
	}()
	return r.TransmitEach(frames, func(f radio.Frame) (err error) {
		found := f.Peer == radio.Broadcast
		for _, c := range all {
			if c.admitted.Load() && (f.Peer == radio.Broadcast || f.Peer == c.peer) {
				found, err = true, cmp.Or(c.queue(f, deadline), err)
			}
		}
		if !found { // a neighbor that has left is no error
			_, err = netip.ParseAddrPort(string(f.Peer))
		}
		return err
	})
}
