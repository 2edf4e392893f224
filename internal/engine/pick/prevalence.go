package pick

import (
	"math"
	"slices"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/messages"
)

const (
	// halfLife ages the counts: what neighbors held long ago says little now.
	halfLife = 10 * time.Minute
	// maxRemembered bounds the counts of all idle contents together, at a byte a chunk.
	maxRemembered = 4 << 20
	maxContents   = 256
)

// Prevalence is PACS's vector: for each chunk, how many neighbors were seen to hold it.
type Prevalence struct {
	tag    messages.ContentTag
	chunks int
	counts []uint8 // nil while all are zero
	agedAt time.Time
}

func (p *Prevalence) of(i int) uint8 {
	if p.counts == nil {
		return 0
	}
	return p.counts[i]
}

// AddOne counts a neighbor that holds chunk i.
func (p *Prevalence) AddOne(i int) {
	if p.counts == nil {
		p.counts = make([]uint8, p.chunks)
	}
	if p.counts[i] == math.MaxUint8 {
		p.halve(1) // keeps the order, which saturation would lose
	}
	p.counts[i]++
}

// halve rounds up once, so that a single sighting outlives one half-life.
func (p *Prevalence) halve(times int) {
	var left uint8
	for i, n := range p.counts {
		p.counts[i] = uint8((int(n) + 1) >> times)
		left |= p.counts[i]
	}
	if left == 0 {
		p.counts = nil
	}
}

// Age applies the half-lives that have passed.
func (p *Prevalence) Age(now time.Time) {
	if times := now.Sub(p.agedAt) / halfLife; times > 0 {
		p.halve(int(min(times, 9)))
		p.agedAt = p.agedAt.Add(times * halfLife)
	}
}

// Memory keeps the prevalence of contents between encounters. It has no timer,
// and forgets the longest unused first.
type Memory struct {
	kept  []*Prevalence
	bytes int
}

// Take returns what is remembered of a content, and forgets it until Keep.
func (m *Memory) Take(now time.Time, content messages.Content) *Prevalence {
	tag := content.Tag()
	i := slices.IndexFunc(m.kept, func(p *Prevalence) bool { return p.tag == tag })
	if i < 0 {
		return &Prevalence{tag: tag, chunks: int(content.Chunks()), agedAt: now}
	}
	p := m.kept[i]
	m.kept, m.bytes = slices.Delete(m.kept, i, i+1), m.bytes-p.chunks
	p.Age(now)
	return p
}

// Keep remembers p, if it says anything.
func (m *Memory) Keep(p *Prevalence) {
	if p.counts == nil || p.chunks < 2 {
		return
	}
	m.kept, m.bytes = append(m.kept, p), m.bytes+p.chunks
	for len(m.kept) > maxContents || m.bytes > maxRemembered {
		m.bytes -= m.kept[0].chunks
		m.kept = slices.Delete(m.kept, 0, 1)
	}
}

// Add counts a neighbor that holds the given chunks.
func (p *Prevalence) Add(held *bitset.BitSet) {
	for i := range held.EachSet() {
		p.AddOne(int(i))
	}
}
