package group

import (
	"encoding/binary"
	"math"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/internal/engine/needs"
)

// A coder writes values or reads them, so that each type states its format once.
type coder struct {
	bytes   []byte
	reading bool
	bad     bool
}

type coded interface{ code(*coder) }

func encode(v coded) []byte {
	var c coder
	v.code(&c)
	return c.bytes
}

func decode(b []byte, v coded) bool {
	c := coder{bytes: b, reading: true}
	v.code(&c)
	return !c.bad && len(c.bytes) == 0
}

func (c *coder) require(ok bool) {
	if !ok && c.reading {
		c.bad, c.bytes = true, nil
	}
}

func (c *coder) take(n int) []byte {
	c.require(n <= len(c.bytes))
	if c.bad {
		return nil
	}
	b := c.bytes[:n:n]
	c.bytes = c.bytes[n:]
	return b
}

func (c *coder) raw(b []byte) {
	if c.reading {
		copy(b, c.take(len(b)))
	} else {
		c.bytes = append(c.bytes, b...)
	}
}

func number[T ~int | ~int64](c *coder, v *T, most T) {
	if !c.reading {
		c.bytes = binary.AppendUvarint(c.bytes, uint64(*v))
		return
	}
	read, n := binary.Uvarint(c.bytes)
	c.require(n > 0 && read <= uint64(most) && (n == 1 || c.bytes[n-1] != 0))
	if !c.bad {
		*v, c.bytes = T(read), c.bytes[n:]
	}
}

func (c *coder) count(v *int) { number(c, v, math.MaxInt>>2) }

// amount is a number of bytes, or -1.
func (c *coder) amount(v *int64) {
	shifted := *v + 1
	number(c, &shifted, math.MaxInt64>>8)
	*v = shifted - 1
}

func fixed[T ~uint32](c *coder, v *T) {
	var b [4]byte
	binary.BigEndian.PutUint32(b[:], uint32(*v))
	c.raw(b[:])
	*v = T(binary.BigEndian.Uint32(b[:]))
}

func (c *coder) tag(v *uint64) {
	var b [8]byte
	binary.BigEndian.PutUint64(b[:], *v)
	c.raw(b[:])
	*v = binary.BigEndian.Uint64(b[:])
}

func (c *coder) flags(all ...*bool) {
	bits := 0
	for i, set := range all {
		if *set {
			bits |= 1 << i
		}
	}
	number(c, &bits, 1<<len(all)-1)
	for i, set := range all {
		*set = bits>>i&1 == 1
	}
}

func (c *coder) sized(v *[]byte, most int) {
	n := len(*v)
	number(c, &n, most)
	if c.reading {
		*v = c.take(n)
	} else {
		c.raw(*v)
	}
}

func list[T any](c *coder, v *[]T, most int, each func(*T)) {
	n := len(*v)
	number(c, &n, most)
	if c.reading && n > 0 {
		*v = make([]T, n)
	}
	for i := range *v {
		each(&(*v)[i])
	}
}

func (c *coder) ids(v *[]ID) { list(c, v, MaxMembers, func(id *ID) { fixed(c, id) }) }

// A set holds numbers below MaxPieces.
type set = bitset.BitSet

// firstN returns the set of the numbers below n.
func firstN(n int) *set { return new(set).FlipRange(0, uint(n)) }

// set codes a set as runs or as bits, whichever is shorter.
func (c *coder) set(s *set) {
	var form int
	var body []byte
	if !c.reading {
		runs, bits := runsOf(s), bitsOf(s)
		body, form = runs, 2*len(runs)
		if len(bits) < len(runs) {
			body, form = bits, 2*len(bits)+1
		}
		number(c, &form, form)
		c.raw(body)
		return
	}
	number(c, &form, MaxPieces/4+1)
	runs := coder{bytes: c.take(form / 2), reading: true}
	if form%2 == 1 {
		for i := range 8 * len(runs.bytes) {
			if runs.bytes[i/8]>>(i%8)&1 == 1 {
				s.Set(uint(i))
			}
		}
		return
	}
	for at := 0; len(runs.bytes) > 0; {
		var skip, length int
		number(&runs, &skip, MaxPieces-at)
		number(&runs, &length, MaxPieces-at-skip)
		at += skip + length
		s.FlipRange(uint(at-length), uint(at))
	}
	c.require(!runs.bad)
}

func runsOf(s *set) (b []byte) {
	at := 0
	for _, run := range needs.Gaps(s) {
		b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(run.Start-at)), uint64(run.Len))
		at = run.End()
	}
	return b
}

func bitsOf(s *set) (b []byte) {
	for _, word := range s.Words() {
		b = binary.LittleEndian.AppendUint64(b, word)
	}
	for len(b) > 0 && b[len(b)-1] == 0 {
		b = b[:len(b)-1]
	}
	return b
}
