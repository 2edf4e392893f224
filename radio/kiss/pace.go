package kiss

import (
	"cmp"
	"math"
	"time"

	"github.com/passby-net/passby/radio"
)

// socketRate is assumed of a modem on a socket: 1,200 bit/s, as most packet radio is.
const socketRate = 150

// A pace is how fast a modem may be given frames.
type pace struct {
	rate  float64 // bytes a second, with the duty cycle's pauses
	keyUp int     // the bytes that could be sent while the transmitter keys up
}

func newPace(spec radio.Spec) pace {
	m := spec.Modem
	serial := float64(m.Baud) / serialBits
	if spec.Device != "" && m.Baud == 0 && spec.Rate == 0 { // a rate alone is believed: USB modems ignore the baud rate
		serial = defaultBaud / serialBits
	}
	air := cmp.Or(float64(spec.Rate), serial, socketRate)
	p := pace{rate: air * cmp.Or(m.Duty, 1)}
	if serial > 0 {
		p.rate = min(p.rate, serial)
	}
	if m.Duty > 0 && m.Duty < 1 && m.TxDelay != nil { // with a pause after each frame, each keys up anew
		p.keyUp = int(math.Ceil(air * float64(*m.TxDelay) / float64(time.Second)))
	}
	return p
}

// time returns how long after a frame of that many bytes on the line the next may go.
func (p pace) time(encoded int) time.Duration {
	return time.Duration(float64(encoded+p.keyUp) / p.rate * float64(time.Second))
}

// limit returns Info's Rate and Overhead. Two byte values in 256 are escaped.
func (p pace) limit(mtu int) (rate int64, overhead int) {
	return int64(p.rate), framing + (mtu+127)/128 + p.keyUp
}
