// Package driverkit holds what the drivers share: their life from Start to Close,
// the account of what a Send lost, and redialling. It knows no framing.
package driverkit

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/passby-net/passby/radio"
)

// A Life is the part of a radio that starts once, delivers, and closes once.
type Life struct {
	info    radio.Info
	down    atomic.Pointer[string]
	ctx     context.Context
	cancel  context.CancelFunc
	work    sync.WaitGroup
	ending  sync.Once
	sending sync.Mutex // keeps Transmit off what End is releasing

	mu      sync.Mutex // held while delivering, which makes that one call at a time
	deliver func([]radio.Frame)
}

// NewLife returns the life of a radio that is as info says.
func NewLife(info radio.Info) *Life {
	l := &Life{info: info}
	l.down.Store(&info.Down)
	l.ctx, l.cancel = context.WithCancel(context.Background())
	return l
}

// Info implements radio.Radio.
func (l *Life) Info() radio.Info {
	info := l.info
	info.Down = *l.down.Load()
	return info
}

// Begin calls run in a goroutine, with a context that End cancels.
func (l *Life) Begin(deliver func([]radio.Frame), run func(context.Context)) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.deliver != nil || l.ctx.Err() != nil {
		return fmt.Errorf("radio %s can be started only once", l.info.Name)
	}
	l.deliver = deliver
	l.work.Go(func() { run(l.ctx) })
	return nil
}

// Deliver hands a batch to the node.
func (l *Life) Deliver(frames []radio.Frame) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.deliver != nil && l.ctx.Err() == nil {
		l.deliver(frames)
	}
}

// SetDown sets Info's Down, and tells the node of a change.
func (l *Life) SetDown(why string) {
	if *l.down.Swap(&why) != why {
		l.Deliver(nil)
	}
}

// Transmit calls send unless the radio is closed, and returns an error that says what was lost.
func (l *Life) Transmit(frames []radio.Frame, send func([]radio.Frame) Loss) error {
	l.sending.Lock()
	defer l.sending.Unlock()
	if l.ctx.Err() != nil {
		return fmt.Errorf("radio %s: %w", l.info.Name, net.ErrClosed)
	}
	if lost := send(frames); lost.Frames > 0 {
		return fmt.Errorf("radio %s lost %d of %d frames: %w", l.info.Name, lost.Frames, len(frames), lost.Cause)
	}
	return nil
}

// TransmitEach is Transmit for a driver that queues frames one by one. queue gets only the frames of a valid size.
func (l *Life) TransmitEach(frames []radio.Frame, queue func(radio.Frame) error) error {
	return l.Transmit(frames, func(frames []radio.Frame) (lost Loss) {
		for _, f := range frames {
			err := CheckSize(f, l.info.MTU)
			if err == nil {
				err = queue(f)
			}
			if err != nil {
				lost.Add(1, err)
			}
		}
		return lost
	})
}

// End closes the radio. interrupt wakes the calls that the context cannot, and release
// runs once all have returned; either may be nil. Later calls only wait for the first.
func (l *Life) End(interrupt, release func() error) (err error) {
	l.ending.Do(func() {
		l.mu.Lock()
		l.cancel()
		l.mu.Unlock()
		if interrupt != nil {
			err = interrupt()
		}
		l.work.Wait()
		l.sending.Lock()
		defer l.sending.Unlock()
		if release != nil {
			err = errors.Join(err, release())
		}
	})
	return err
}

// CheckKind says why a driver of these kinds cannot open spec.
func CheckKind(spec radio.Spec, kinds ...radio.Kind) error {
	if !slices.Contains(kinds, spec.Kind) {
		return fmt.Errorf("radio %q is not of kind %s: open it with the driver of its own kind", spec.Name(), kinds[0])
	}
	return nil
}
