package push

import (
	"math"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/repair"
	"github.com/passby-net/passby/messages"
)

// keptJobs is how many finished jobs a content keeps, to know which block indexes have not been sent
// yet.
const keptJobs = 192

// A content of more than longContent chunks gets extra blocks in its last top-ups, to save a round of
// feedback.
const longContent = 8

type jobKey struct {
	chunk  messages.ChunkIndex
	stripe int
	asker  *neighbor // nil: for everyone
}

// A job sends blocks of one stripe.
//
// It counts upward through the data blocks and on into the repair blocks. It starts beyond the highest
// index that any asker holds, so each block is new to all who hear it. When the indexes run out, or
// repair is off, it resends the missing data blocks.
type job struct {
	jobKey
	offer   *offer
	layout  repair.Layout
	unicast bool
	queued  bool
	owed    int
	next    int                   // the next fresh index
	resend  []messages.BlockIndex // counted in owed
	sent    []sentBlock           // the last few
}

type sentBlock struct {
	frame pace.FrameNo
	index messages.BlockIndex
	to    *neighbor
}

func (j *job) cancel() { j.owed, j.resend = 0, nil }

func (j *job) reaches(n *neighbor) bool { return j.asker == nil || j.asker == n }

// unseen calls f for each block that is on its way to r's sender.
func (j *job) unseen(r request, f func(messages.BlockIndex)) {
	for i := len(j.sent) - 1; i >= 0 && j.sent[i].frame >= r.unseen; i-- {
		if s := j.sent[i]; s.to == nil || s.to == r.from {
			f(s.index)
		}
	}
}

func (j *job) underway(r request) (n int) {
	j.unseen(r, func(messages.BlockIndex) { n++ })
	return n
}

func (q *Queue) job(o *offer, key jobKey) *job {
	j := o.jobAt[key]
	if j == nil {
		if old := slices.IndexFunc(o.jobs, func(j *job) bool { return j.owed == 0 }); old >= 0 && len(o.jobs) >= keptJobs &&
			o.jobs[old].underway(request{from: o.jobs[old].asker, unseen: q.pacer.Landed()}) == 0 {
			delete(o.jobAt, o.jobs[old].jobKey)
			o.jobs = slices.Delete(o.jobs, old, old+1)
		}
		j = &job{jobKey: key, offer: o, layout: q.layout(o, key.chunk)}
		o.jobAt[key], o.jobs = j, append(o.jobs, j)
	}
	j.unicast = o.unicast && key.asker != nil
	return j
}

// topUp queues the blocks that a begun stripe still lacks, beyond those on their way. It reports false
// if most of the stripe is lacking: the chunk must then wait to be picked like any other.
func (q *Queue) topUp(now time.Time, o *offer, r request, s *messages.Begun) bool {
	short, next := s.Lack, s.Next
	var coming [messages.BlockIndexes]bool
	for _, asker := range [...]*neighbor{nil, r.from} {
		if j := o.jobAt[jobKey{s.Chunk, s.Stripe, asker}]; j != nil {
			j.unseen(r, func(i messages.BlockIndex) {
				short, next, coming[i] = short-1, max(next, int(i)+1), true
			})
			short -= j.owed
			for _, i := range j.resend {
				coming[i] = true
			}
		}
	}
	var missing []messages.BlockIndex
	_, count := q.layout(o, s.Chunk).Stripe(s.Stripe)
	for _, g := range s.Missing.Gaps {
		for i := g.Start; i < min(g.End(), count); i++ {
			if !coming[i] {
				missing = append(missing, messages.BlockIndex(i))
			}
		}
	}
	if !q.settings.Repair { // without repair blocks, only the data blocks that the asker misses can help
		short = min(s.Lack, len(missing))
	}
	if short <= 0 || q.overdrawn(r.from) {
		return true
	}
	// A receiver that joined late has caught a few blocks of many chunks. As top-ups, all those chunks
	// would go ahead of the new chunks that the other receivers wait for.
	if len(o.wanters) > 1 && !o.unicast && short > max(count*2/3, longContent) && q.layout(o, s.Chunk).Stripes() == 1 {
		return false
	}
	asker, loss := audience(o, r.from)
	key, list := jobKey{s.Chunk, s.Stripe, asker}, &q.urgent
	if q.weak(now, r.from, o.unicast) {
		key.asker, list = r.from, &q.weakTopUps
	}
	j := q.job(o, key)
	j.next = max(j.next, next)
	if !slices.Contains(r.from.topUps, j) {
		r.from.topUps = append(r.from.topUps, j)
	}
	margin := 0.0
	if len(r.needs.Chunks.Gaps) == 0 && o.content.DataChunks() > longContent { // only top-ups are left, and another round of feedback would cost more than extra blocks
		margin = 3
	}
	q.owe(j, list, short, amount(short, loss, margin), missing)
	return true
}

// audience returns the asker of the jobs that serve n, which is nil for a broadcast, and n's loss rate
// when it is served that way.
func audience(o *offer, n *neighbor) (*neighbor, float64) {
	if o.unicast {
		return n, n.link.UnicastLoss.Rate()
	}
	return nil, n.link.BroadcastLoss.Rate()
}

// owe adds want unsent block indexes to j, and puts j on list. If fewer than need such indexes are
// left, it makes up the rest by resending the data blocks in missing.
func (q *Queue) owe(j *job, list *[]*job, need, want int, missing []messages.BlockIndex) {
	fresh := 0
	if q.settings.Repair {
		fresh = min(want, max(messages.BlockIndexes-j.next-(j.owed-len(j.resend)), 0))
	}
	j.owed += fresh
	for _, i := range missing {
		if need > fresh && !slices.Contains(j.resend, i) {
			j.resend, j.owed, need = append(j.resend, i), j.owed+1, need-1
		}
	}
	if !j.queued {
		j.queued, *list = true, append(*list, j)
	}
}

// take returns the index of the block to send next.
func (j *job) take() messages.BlockIndex {
	j.owed--
	if len(j.resend) > 0 && (j.owed < len(j.resend) || j.next == messages.BlockIndexes) {
		i := j.resend[0]
		j.resend = j.resend[1:]
		return i
	}
	if j.next == messages.BlockIndexes { // an asker's needs have advanced j.next since these blocks were queued
		j.next = 0
	}
	j.next++
	return messages.BlockIndex(j.next - 1)
}

// amount returns how many blocks to send so that need of them arrive at the given loss, plus margin
// standard deviations. A block too many wastes airtime for good, while a block too few only costs a
// later top-up, so margins are small.
func amount(need int, loss, margin float64) int {
	mean := float64(need) / (1 - loss)
	deviation := math.Sqrt(float64(need)*loss) / (1 - loss)
	return max(need, int(math.Round(mean+(margin-0.4)*deviation)))
}

// crowdMargin returns the margin for a broadcast to n receivers: a little under what the unluckiest of
// them is expected to need.
func crowdMargin(n int) float64 { return max(math.Sqrt(2*math.Log(float64(n)))-1, 0) }
