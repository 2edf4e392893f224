package kiss

import (
	"bytes"
	"time"

	"github.com/passby-net/passby/radio"
)

// The special bytes, by the specification's names.
const (
	fend  = 0xC0
	fesc  = 0xDB
	tfend = 0xDC
	tfesc = 0xDD
)

// maxFrame bounds what a noisy line can make a decoder hold.
const maxFrame = 1 << 16

// A command is the low half of a frame's first byte.
type command uint8

// The commands, as the specification numbers them.
const (
	sendData       command = 0
	setTxDelay     command = 1
	setPersistence command = 2
	setSlotTime    command = 3
	setFullDuplex  command = 5
)

// timeUnit is the unit of setTxDelay and setSlotTime.
const timeUnit = 10 * time.Millisecond

func typeByte(port uint8, c command) byte { return port<<4 | byte(c) }

// settings returns the frames that give a modem its options.
func settings(m radio.Modem) (frames []byte) {
	set := func(c command, value byte) { frames = appendFrame(frames, typeByte(m.Port, c), []byte{value}) }
	if m.TxDelay != nil {
		set(setTxDelay, byte(*m.TxDelay/timeUnit))
	}
	if m.Persistence != nil {
		set(setPersistence, *m.Persistence)
	}
	if m.SlotTime != nil {
		set(setSlotTime, byte(*m.SlotTime/timeUnit))
	}
	if m.FullDuplex != nil && *m.FullDuplex {
		set(setFullDuplex, 1)
	} else if m.FullDuplex != nil {
		set(setFullDuplex, 0)
	}
	return frames
}

// appendFrame begins with a FEND too, which makes noise before it a frame of its own.
func appendFrame(b []byte, kind byte, data []byte) []byte {
	b = appendEscaped(append(b, fend), kind) // data on port 12 is itself a FEND
	for _, c := range data {
		b = appendEscaped(b, c)
	}
	return append(b, fend)
}

func appendEscaped(b []byte, c byte) []byte {
	switch c {
	case fend:
		return append(b, fesc, tfend)
	case fesc:
		return append(b, fesc, tfesc)
	}
	return append(b, c)
}

// A decoder finds the frames of one type in a stream of bytes.
type decoder struct {
	kind    byte
	frame   []byte // with its type byte
	escaped bool
}

// feed returns the data of the frames that end in b.
func (d *decoder) feed(b []byte) (frames [][]byte) {
	for _, c := range b {
		wasEscaped := d.escaped
		d.escaped = false
		switch {
		case c == fend:
			if len(d.frame) > 1 && len(d.frame) <= maxFrame && d.frame[0] == d.kind {
				frames = append(frames, bytes.Clone(d.frame[1:]))
			}
			d.frame = d.frame[:0]
		case len(d.frame) > maxFrame:
		case wasEscaped && c == tfend:
			d.frame = append(d.frame, fend)
		case wasEscaped && c == tfesc:
			d.frame = append(d.frame, fesc)
		case wasEscaped: // an error, on which the specification has assembly go on
		case c == fesc:
			d.escaped = true
		default:
			d.frame = append(d.frame, c)
		}
	}
	return frames
}
