// Package slotmodel is the slot model of the PACS paper. Two nodes in contact know
// each other's chunks, and pass one at a time, in turns; a chunk that the end of
// the contact cuts short is lost. The chunk is chosen by the code that ships,
// or by the oracle. It knows nothing of places, and reads no clock.
package slotmodel

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/internal/engine/pick"
	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/messages"
)

// A Slot is the passing of one chunk. Times are in seconds.
type Slot struct {
	From, To   int32
	Chunk      int
	Start, End float64
	// Wait is the time since the contact began if this is its first chunk, or else -1.
	Wait float64
	// Wrong is set if the chunk came from a node that corrupts, and was not kept.
	Wrong bool
}

// A Setup is what an Engine is handed.
type Setup struct {
	Scenario scenario.Scenario
	Nodes    int
	Rand     *rand.Rand
	// Loss returns the share of frames lost between two nodes at a time. A slot
	// is longer by what they would take to repair, and follows a loss that fades.
	Loss func(a, b int32, t float64) float64
	// Passed is told of each slot that has run to its end.
	Passed func(Slot)
}

// An Engine is the nodes of one run. Its times must never fall.
type Engine struct {
	Setup
	content  messages.Content
	chunks   int
	nodes    []node
	copies   []int32 // of each chunk, for the oracle
	endings  endings
	now      float64
	counting bool           // the strategy needs each node's prevalence
	open     *bitset.BitSet // scratch
}

type node struct {
	held   int
	busy   []*transfer
	peers  []int32
	links  []link // beside peers, which is searched far more often
	have   bitset.BitSet
	turn   int  // the link to try first
	sent   bool // in its last slot
	wrongs bool // it corrupts what it sends

	prevalence *pick.Prevalence
	ageAt      float64
	tally      *pick.Tally
	wanter     *pick.Wanter
	served     int32 // whom it last picked for
}

type link struct {
	since   float64
	used    bool // it has passed a chunk
	shunned bool // the peer has sent a wrong one
}

// New returns nodes that hold nothing.
func New(setup Setup) *Engine {
	s := setup.Scenario
	e := &Engine{Setup: setup, content: messages.Content{Size: s.Size, ChunkSize: s.ChunkSize}, chunks: s.Chunks(), counting: s.Strategy == scenario.PACS}
	e.nodes, e.copies, e.open = make([]node, setup.Nodes), make([]int32, e.chunks), bitset.New(uint(e.chunks))
	stride := len(e.open.Words())
	words := make([]uint64, stride*setup.Nodes)
	for i := range e.nodes {
		e.nodes[i].have = *bitset.FromWithLength(uint(e.chunks), words[i*stride:(i+1)*stride:(i+1)*stride])
	}
	return e
}

// Give has a node begin with a chunk.
func (e *Engine) Give(i int32, chunk int) {
	e.nodes[i].have.Set(uint(chunk))
	e.nodes[i].held++
	e.copies[chunk]++
}

// Corrupt makes every chunk that a node sends wrong.
func (e *Engine) Corrupt(i int32) { e.nodes[i].wrongs = true }

// Forget has a node lose what a crash takes: all but its chunks.
func (e *Engine) Forget(i int32) { e.nodes[i].prevalence, e.nodes[i].tally = nil, nil }

// Advance ends the slots that are due by t.
func (e *Engine) Advance(t float64) {
	for len(e.endings) > 0 && e.endings[0].End <= t {
		x := e.endings.pop()
		e.now = x.End
		switch {
		case x.cut:
		case x.Chunk < 0:
			e.resume(x.From)
		case x.left > 0:
			e.carry(x)
		default:
			e.finish(x)
		}
	}
	e.now = t
}

// Meet begins a contact.
func (e *Engine) Meet(i, j int32) {
	a, b := &e.nodes[i], &e.nodes[j]
	if a.held == e.chunks && b.held == e.chunks {
		return // nothing can ever pass
	}
	a.peers, a.links = append(a.peers, j), append(a.links, link{since: e.now})
	b.peers, b.links = append(b.peers, i), append(b.links, link{since: e.now})
	e.observe(a, b)
	e.observe(b, a)
	if wait := e.Scenario.Setup.Seconds(); wait > 0 {
		e.endings.push(&transfer{Slot: Slot{From: i, Chunk: -1, End: e.now + wait}})
	} else if e.free(a) {
		e.try(i, len(a.peers)-1)
	}
}

// observe skips a neighbor that has the whole file: it sends no needs, and would add the same to every count.
func (e *Engine) observe(n, other *node) {
	if e.counting && other.held > 0 && other.held < e.chunks {
		e.prevalenceOf(n).Add(&other.have)
	}
}

func (e *Engine) prevalenceOf(n *node) *pick.Prevalence {
	const ageEvery = 10 // seconds; the counts halve far more rarely
	if n.prevalence == nil || e.now >= n.ageAt {
		now := time.Unix(0, int64(e.now*1e9))
		if n.prevalence == nil {
			n.prevalence = new(pick.Memory).Take(now, e.content)
		}
		n.prevalence.Age(now)
		n.ageAt = e.now + ageEvery
	}
	return n.prevalence
}

// Part ends a contact, and the slot that was under way.
func (e *Engine) Part(i, j int32) {
	a, b := &e.nodes[i], &e.nodes[j]
	if !a.unlink(j) {
		return
	}
	b.unlink(i)
	if x := a.with(j); x != nil {
		x.cut = true
		e.release(x)
		e.resume(i)
		e.resume(j)
	}
}

func (n *node) unlink(peer int32) bool {
	k, last := slices.Index(n.peers, peer), len(n.peers)-1
	if k < 0 {
		return false
	}
	n.peers[k], n.links[k] = n.peers[last], n.links[last]
	n.peers, n.links = n.peers[:last], n.links[:last]
	if n.served == peer {
		n.served = -1
	}
	return true
}

func (n *node) link(peer int32) *link { return &n.links[slices.Index(n.peers, peer)] }

// with returns the slot that is under way with a peer, or nil.
func (n *node) with(peer int32) *transfer {
	for _, x := range n.busy {
		if x.From == peer || x.To == peer {
			return x
		}
	}
	return nil
}
