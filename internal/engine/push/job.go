package push

import (
	"math"
	"slices"

	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/repair"
	"github.com/passby-net/passby/messages"
)

// keptJobs is how many finished jobs a content keeps, to know which block indexes have not been sent
// yet.
const keptJobs = 192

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
	offer     *offer
	layout    repair.Layout
	pass      *pass // nil for a top-up
	unicast   bool  // while the asker's route works
	queued    bool
	abandoned bool // its chunk is to be sent the other way
	owed      int
	next      int                   // the next fresh index
	resend    []messages.BlockIndex // counted in owed
	sent      []sentBlock           // the last few
	singles   int                   // receivers of this broadcast that have had a top-up of their own
}

type sentBlock struct {
	frame pace.FrameNo
	index messages.BlockIndex
	to    *neighbor
}

func (j *job) cancel() { j.owed, j.resend = 0, nil }

func (j *job) reaches(n *neighbor) bool { return j.asker == nil || j.asker == n }

// blocks returns the number of data blocks in the stripe.
func (j *job) blocks() int {
	_, count := j.layout.Stripe(j.stripe)
	return count
}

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

// fresh returns how many indexes are neither sent nor owed.
func (j *job) fresh() int { return max(messages.BlockIndexes-j.next-(j.owed-len(j.resend)), 0) }

// take returns the index of the block to send next, and records that it goes in a frame to a neighbor,
// or to everyone.
func (j *job) take(frame pace.FrameNo, to *neighbor) (index messages.BlockIndex) {
	j.owed--
	if len(j.resend) > 0 && (j.owed < len(j.resend) || j.next == messages.BlockIndexes) {
		index, j.resend = j.resend[0], j.resend[1:]
	} else {
		j.next %= messages.BlockIndexes // an asker's needs may have advanced it since these blocks were queued
		index, j.next = messages.BlockIndex(j.next), j.next+1
	}
	if len(j.sent) == 2*messages.BlockIndexes {
		j.sent = slices.Delete(j.sent, 0, messages.BlockIndexes)
	}
	j.sent = append(j.sent, sentBlock{frame, index, to})
	return index
}

// credit counts a block's bytes for each neighbor that it is meant for.
func (j *job) credit(bytes int) {
	if j.asker != nil {
		j.asker.sent += int64(bytes)
		return
	}
	for _, w := range j.offer.wanters {
		w.neighbor.sent += int64(bytes)
	}
}

// jobMaker makes jobs, and decides which blocks they owe.
type jobMaker struct {
	*common
	blockSize int
	repair    bool
}

func (m *jobMaker) layout(o *offer, chunk messages.ChunkIndex) repair.Layout {
	return repair.Cut(o.content.Len(chunk), m.blockSize)
}

func (m *jobMaker) job(o *offer, key jobKey) *job {
	if j := o.jobAt[key]; j != nil {
		return j
	}
	if len(o.jobs) >= keptJobs {
		old := slices.IndexFunc(o.jobs, func(j *job) bool { return j.owed == 0 })
		if old >= 0 && o.jobs[old].underway(request{from: o.jobs[old].asker, unseen: m.pacer.Landed()}) == 0 {
			delete(o.jobAt, o.jobs[old].jobKey)
			o.jobs = slices.Delete(o.jobs, old, old+1)
		}
	}
	j := &job{jobKey: key, offer: o, layout: m.layout(o, key.chunk)}
	o.jobAt[key], o.jobs = j, append(o.jobs, j)
	return j
}

// owe adds want unsent block indexes to j. If fewer than need such indexes are left, it makes up the
// rest by resending the data blocks in missing.
func (m *jobMaker) owe(j *job, need, want int, missing []messages.BlockIndex) {
	fresh := 0
	if m.repair {
		fresh = min(want, j.fresh())
	}
	j.owed, j.abandoned = j.owed+fresh, false
	for _, i := range missing {
		if need > fresh && !slices.Contains(j.resend, i) {
			j.resend, j.owed, need = append(j.resend, i), j.owed+1, need-1
		}
	}
}

// whole returns the jobs that send all of key's chunk, to receivers with the given loss.
func (m *jobMaker) whole(o *offer, key jobKey, loss, margin float64) (jobs []*job) {
	if key.chunk >= o.content.DataChunks() { // a hash chunk: up to 32 chunks cannot be proved without it
		margin += 2
	}
	for key.stripe = range m.layout(o, key.chunk).Stripes() {
		j := m.job(o, key)
		j.cancel()
		if shared := o.jobAt[jobKey{key.chunk, key.stripe, nil}]; shared != nil && shared.abandoned {
			j.next = max(j.next, shared.next)
		}
		count := j.blocks()
		var all []messages.BlockIndex
		if !m.repair {
			for i := range count {
				all = append(all, messages.BlockIndex(i))
			}
		} else if j.next+count > messages.BlockIndexes {
			j.next = 0
		}
		m.owe(j, count, amount(count, loss, margin), all)
		j.pass, j.singles, jobs = nil, 0, append(jobs, j)
	}
	return jobs
}

// amount returns how many blocks to send so that need of them arrive at the given loss, plus margin
// standard deviations.
func amount(need int, loss, margin float64) int {
	mean := float64(need) / (1 - loss)
	deviation := math.Sqrt(float64(need)*loss) / (1 - loss)
	return max(need, int(math.Round(mean+margin*deviation)))
}
