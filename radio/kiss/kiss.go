// Package kiss is a radio behind a modem that speaks KISS (Chepponis and Karn,
// "The KISS TNC"), on a serial port or a TCP socket. Frames go on the air as
// they are, with no AX.25 header, so there are no addresses and no unicast.
//
// An application needs only [Open], and only if it passes radios of its own to a node.
package kiss

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/passby-net/passby/internal/base/linkstate"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/internal/driverkit"
)

const (
	// defaultMTU fits LoRa's 255 bytes and the buffers of old packet modems.
	defaultMTU  = 250
	defaultBaud = 9600
	// serialBits carry a byte: a start bit, eight, and a stop bit.
	serialBits = 10
	// framing is two FENDs and the type byte.
	framing = 3
	// maxQueued frames wait for the line. Newer ones are dropped: a node paces
	// itself, so they pile up only behind a modem that has stopped reading.
	maxQueued = 256
	// writeAhead keeps the line busy across a late timer.
	writeAhead = 10 * time.Millisecond
)

type kissRadio struct {
	*driverkit.Life
	spec   radio.Spec
	pace   pace
	queued chan []byte
	sendAt time.Time          // outlives a reconnection, as a duty cycle must
	opened io.ReadWriteCloser // by Open, until it is served
}

// Open opens the modem's serial port; a socket is dialled once the radio is
// started. Either is opened again whenever it fails.
func Open(spec radio.Spec) (radio.Radio, error) {
	if err := driverkit.CheckKind(spec, radio.KISS); err != nil {
		return nil, err
	}
	p := newPace(spec)
	info := radio.Info{Name: spec.Name(), MTU: cmp.Or(spec.MTU, defaultMTU), Down: linkstate.Starting}
	info.Rate, info.Overhead = p.limit(info.MTU)
	if info.Rate < 1 {
		return nil, fmt.Errorf("radio %s may send less than a byte a second: raise rate= or duty=", info.Name)
	}
	r := &kissRadio{spec: spec, pace: p, queued: make(chan []byte, maxQueued), sendAt: time.Now()}
	if spec.Device != "" && !spec.Wait {
		var err error
		if r.opened, err = openSerial(spec); err != nil {
			return nil, fmt.Errorf("radio %s: %w", info.Name, err)
		}
		info.Down = ""
	}
	r.Life = driverkit.NewLife(info)
	return r, nil
}

func (r *kissRadio) Start(deliver func([]radio.Frame)) error {
	return r.Begin(deliver, func(ctx context.Context) {
		r.Redial(func(try int) error {
			modem, err := r.connect(ctx, try)
			if err != nil {
				return err
			}
			r.SetDown("")
			return fmt.Errorf("lost the modem: %w", r.serve(ctx, modem))
		})
	})
}

func (r *kissRadio) Close() error {
	return r.End(nil, func() error {
		if r.opened == nil {
			return nil
		}
		return r.opened.Close()
	})
}

func (r *kissRadio) connect(ctx context.Context, try int) (io.ReadWriteCloser, error) {
	if modem := r.opened; modem != nil {
		r.opened = nil
		return modem, nil
	}
	for len(r.queued) > 0 { // stale by now
		<-r.queued
	}
	if r.spec.Device != "" {
		return openSerial(r.spec)
	}
	return driverkit.Dial(ctx, r.spec.Address, try)
}

func (r *kissRadio) Send(frames []radio.Frame) error {
	isDown := r.Info().Down != ""
	return r.TransmitEach(frames, func(f radio.Frame) error {
		if isDown {
			return nil
		}
		select {
		case r.queued <- bytes.Clone(f.Data):
			return nil
		default:
			return errors.New("the modem is not keeping up: check baud= and rate=")
		}
	})
}

// serve returns why the modem was lost.
func (r *kissRadio) serve(ctx context.Context, modem io.ReadWriteCloser) error {
	ctx, fail := context.WithCancelCause(ctx)
	var work sync.WaitGroup
	work.Go(func() { fail(r.read(modem)) })
	work.Go(func() { fail(r.write(ctx, modem)) })
	<-ctx.Done()
	_ = modem.Close() // ends both; the first error is the one that matters
	work.Wait()
	return context.Cause(ctx)
}

func (r *kissRadio) read(modem io.Reader) error {
	d, buffer := decoder{kind: typeByte(r.spec.Modem.Port, sendData)}, make([]byte, 4096)
	for {
		n, err := modem.Read(buffer)
		if err != nil {
			return err
		}
		var batch []radio.Frame
		for _, data := range d.feed(buffer[:n]) {
			batch = append(batch, radio.Frame{Data: data, At: time.Now()})
		}
		if len(batch) > 0 {
			r.Deliver(batch)
		}
	}
}

// write hands the modem frames no faster than it may send them, since KISS has
// no flow control and a modem drops what it cannot hold.
func (r *kissRadio) write(ctx context.Context, modem io.Writer) error {
	m := r.spec.Modem
	if frames := settings(m); len(frames) > 0 {
		if _, err := modem.Write(frames); err != nil {
			return err
		}
	}
	var encoded []byte
	for driverkit.Sleep(ctx, time.Until(r.sendAt)-writeAhead) {
		select {
		case <-ctx.Done():
		case data := <-r.queued:
			encoded = appendFrame(encoded[:0], typeByte(m.Port, sendData), data)
			r.sendAt = time.Now().Add(max(time.Until(r.sendAt), 0) + r.pace.time(len(encoded)))
			if _, err := modem.Write(encoded); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}
