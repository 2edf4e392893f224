package catchup

import (
	"crypto/sha256"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/messages"
)

const (
	hashChunkSize = messages.Fanout * sha256.Size
	// A sample takes about one part in sampleShare of what is left of the interim
	// version, within these numbers of hash chunks.
	sampleShare          = 256
	minSample, maxSample = 4, 256
	// Between two samples, the interim version must gain sampleRest times their size.
	sampleRest = 16
)

// A Sample is a few of the hash chunks that name a content's data chunks. They
// are fetched and proved, but not stored, to learn who has the content and how
// much of it is held already. Of a content without hash chunks, it is the whole.
type Sample struct {
	Content messages.Content
	Rank    messages.Rank
	Count   int // of those hash chunks, evenly spread
}

// Whole reports whether the sample is all of its content, and so is stored like any other.
func (s Sample) Whole() bool { return s.Content.Chunks() == 1 }

// Skipped returns the chunks that are neither in the sample nor needed to prove it.
func (s Sample) Skipped() *bitset.BitSet {
	skipped := bitset.New(uint(s.Content.Chunks())).SetAll()
	first, end := lowestHashChunks(s.Content)
	for n := range int64(s.Count) {
		// The last is always among them, since files change most often at their end.
		i := end - 1 - messages.ChunkIndex(n*int64(end-first)/int64(s.Count))
		for more := true; more; i, _, more = s.Content.Parent(i) {
			skipped.Clear(uint(i))
		}
	}
	return skipped
}

// Covers returns the bytes of data that chunk i names if it is a lowest hash chunk, or else 0.
func (s Sample) Covers(i messages.ChunkIndex) (bytes int64) {
	first, count := s.Content.Children(i)
	for n := range messages.ChunkIndex(count) {
		bytes += int64(s.Content.DataLen(first + n))
	}
	return bytes
}

// lowestHashChunks returns the hash chunks that name data chunks. If there are none, end is after the only chunk.
func lowestHashChunks(c messages.Content) (first, end messages.ChunkIndex) {
	first = c.DataChunks()
	return first, min(first+(first+messages.Fanout-1)/messages.Fanout, c.Chunks())
}

// sampling is the state of an entry's samples.
type sampling struct {
	active    bool
	forStall  bool                // the active sample only asks who has the newest version
	weighed   messages.ContentTag // the last version of which a full sample has come
	restUntil int64               // bytes of the interim version to have before the next full one
	retryAt   time.Time           // before which a stall begins no other
}

// sample begins or ends the sample of e's newest version.
func (t *Tracker) sample(now time.Time, e *entry, stalled bool) {
	s := &e.sampling
	first, end := lowestHashChunks(e.Content)
	count := min(int64(end-first), max(e.remaining()/sampleShare/hashChunkSize, minSample), maxSample)
	cost := count * hashChunkSize
	mayPay := count > 0 && e.remaining() >= 4*sampleRest*cost || e.cheaper(e.Content.Size)
	switch {
	case s.active:
		if s.forStall && !stalled {
			t.stopSample(e)
		}
		return
	case mayPay && s.weighed != e.newest && e.received() >= s.restUntil:
		s.forStall, s.restUntil = false, e.received()+sampleRest*cost
	case stalled && !now.Before(s.retryAt):
		s.forStall, count = true, min(count, 1)
	default:
		return
	}
	s.active = true
	sample := Sample{e.Content, e.want.Rank(), int(count)}
	if !sample.Whole() { // it is short, and would otherwise wait for the interim version to end
		sample.Rank.Priority++
	}
	t.out.Samples = append(t.out.Samples, sample)
}

func (t *Tracker) stopSample(e *entry) {
	if e.sampling.active {
		e.sampling.active = false
		t.out.EndSamples = append(t.out.EndSamples, e.newest)
	}
}

// Sampled takes in a finished sample: its hash chunks name covered bytes of data, of which held are in the store.
func (t *Tracker) Sampled(now time.Time, s Sample, covered, held int64) {
	e := t.byNewest[s.Content.Tag()]
	if e == nil || !e.sampling.active {
		return
	}
	t.stopSample(e)
	e.sampling.retryAt = now.Add(longWait * t.patience(e.want.HeardOn))
	if !e.sampling.forStall {
		e.sampling.weighed = e.newest
	}
	lacking := int64(float64(s.Content.Size) * float64(covered-held) / float64(max(covered, 1)))
	if covered < s.Content.Size { // a changed stretch may lie between two of the hash chunks
		lacking = min(lacking+s.Content.Size/int64(s.Count), s.Content.Size)
	}
	if e.cheaper(lacking) {
		t.end(e)
	}
}
