// Package rogue is a neighbor that misbehaves, for experiments on the project's
// own nodes. It has no radio of its own: it makes frames from those it is shown.
package rogue

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
)

// A Trick is one way to misbehave.
type Trick string

// The tricks.
const (
	WrongBlocks Trick = "wrong blocks"         // the next data and repair blocks of what is on the air, with other bytes
	Unfinished  Trick = "unfinished chunks"    // too few wrong blocks of each chunk for any to be checked
	OddSizes    Trick = "odd block sizes"      // wrong blocks, each of another size
	Mute        Trick = "empty promises"       // beacons of a large, ever new catalog, and no answer
	Greedy      Trick = "needs for everything" // all of every content heard of, first, and top-ups of it
	FalseReport Trick = "false reports"        // of a link that hardly moves
	FalseAdvice Trick = "false advice"         // of the slowest air, and of broadcasts that are held back
	Replay      Trick = "replays"
	Forgeries   Trick = "forged certificates" // of the channels heard of
	Listings    Trick = "made-up channels"    // rightly signed, by ever new keys
	Absurd      Trick = "absurd sizes"        // the largest that each field can claim
	Mutations   Trick = "mutated frames"      // with a right checksum
	Junk        Trick = "junk"
)

// Tricks lists them all.
var Tricks = []Trick{WrongBlocks, Unfinished, OddSizes, Mute, Greedy, FalseReport, Replay, Forgeries, Listings, Absurd, Mutations, Junk, FalseAdvice}

// A Guise is the sender id that frames carry.
type Guise string

// The guises.
const (
	Own      Guise = "own id"    // the lowest id, which receivers prefer
	Fresh    Guise = "new ids"   // a new id for each frame
	Passing  Guise = "brief ids" // each id is kept just long enough to be let in
	Borrowed Guise = "the holder's id"
)

// Guises lists them all.
var Guises = []Guise{Own, Fresh, Passing, Borrowed}

const (
	passingTime = 150 * time.Millisecond
	keptFrames  = 256
	keptTags    = 64
)

// A Rogue is not safe for concurrent use.
type Rogue struct {
	Trick Trick
	Guise Guise
	// Contents are asked for by Greedy, beside those heard of.
	Contents []messages.ContentTag

	rng     *rand.Rand
	noise   *rand.ChaCha8
	mtu     int
	seq     messages.Seq
	id      messages.SenderID
	idUntil time.Time

	frames    [][]byte
	holder    messages.SenderID // the last node to send a block
	holderSeq messages.Seq
	block     messages.Block // the last block heard; each wrong block advances its index
	cert      *messages.Certificate
}

// New returns a rogue whose frames fit an MTU.
func New(trick Trick, guise Guise, mtu int, seed uint64) *Rogue {
	var key [32]byte
	binary.BigEndian.PutUint64(key[:], seed)
	noise := rand.NewChaCha8(key)
	return &Rogue{Trick: trick, Guise: guise, mtu: mtu, noise: noise, rng: rand.New(noise)}
}

// Hear shows the rogue an honest node's frame.
func (r *Rogue) Hear(data []byte) {
	data = bytes.Clone(data)
	f, err := messages.ParseFrame(data)
	if err != nil {
		return
	}
	if len(r.frames) < keptFrames {
		r.frames = append(r.frames, data)
	} else if r.rng.IntN(4) == 0 {
		r.frames[r.rng.IntN(keptFrames)] = data
	}
	for _, m := range f.Messages {
		switch m := m.(type) {
		case *messages.Block:
			r.holder, r.holderSeq, r.block = f.Sender, f.Seq, *m
			r.addContent(m.Content)
		case *messages.Needs:
			r.addContent(m.Content)
		case *messages.Certificate:
			if m.Channel != messages.Directory().Tag() {
				r.cert = m
			}
		}
	}
	if r.holder == 0 {
		r.holder = f.Sender
	}
}

func (r *Rogue) addContent(tag messages.ContentTag) {
	if len(r.Contents) < keptTags && !slices.Contains(r.Contents, tag) {
		r.Contents = append(r.Contents, tag)
	}
}

// Next returns a frame to send now, or nil if it has heard too little to make one.
func (r *Rogue) Next(now time.Time) []byte {
	switch r.Trick {
	case Junk:
		return r.junk()
	case Replay:
		return r.oldFrame()
	case Mutations:
		return r.mutate(r.oldFrame(), r.sender(now))
	}
	said := r.compose()
	if said == nil {
		return nil
	}
	r.seq++
	f := messages.Frame{Sender: r.sender(now), Seq: r.seq, Messages: said}
	if r.Guise == Borrowed {
		f.Seq = r.holderSeq + 1
	}
	if data := f.Append(nil); len(data) <= r.mtu {
		return data
	}
	return nil
}

func (r *Rogue) sender(now time.Time) messages.SenderID {
	switch {
	case r.Guise == Own:
		return 1
	case r.Guise == Borrowed:
		return max(r.holder, 1)
	case r.Guise == Fresh || !now.Before(r.idUntil):
		r.id, r.idUntil = max(messages.SenderID(r.rng.Uint32()>>4), 1), now.Add(passingTime)
	}
	return r.id
}

// oldFrame returns one of the frames heard, or nil.
func (r *Rogue) oldFrame() []byte {
	if len(r.frames) == 0 {
		return nil
	}
	return r.frames[r.rng.IntN(len(r.frames))]
}

func (r *Rogue) random(n int) []byte {
	data := make([]byte, n)
	_, _ = r.noise.Read(data) // never fails
	return data
}
