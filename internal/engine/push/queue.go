// Package push is the push queue of one radio: it merges the needs of all
// neighbors and decides which frame goes on the air next, to whom, and when.
// Events go in and Fill returns the effects as data. It takes the time and
// randomness as arguments, and does no I/O.
package push

import (
	"math/rand/v2"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/base/recent"
	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/pick"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

const (
	// riderRoom is the bytes kept free in a full frame for a rider: this node's own needs, as in RLTP.
	riderRoom = 20
	// At an MTU of smallMTU or less, no room is kept for riders, so they go only with short blocks.
	smallMTU = 400
	// maxBatch bounds the frames of one Fill, so that reports are read in between.
	maxBatch = 256
	// tidyEvery is how often departed neighbors and idle contents are looked for.
	tidyEvery = 250 * time.Millisecond
)

// A Queue is the push queue of one radio.
type Queue struct {
	self      messages.SenderID
	info      radio.Info
	settings  config.Config
	rng       *rand.Rand
	blockSize int
	pacer     *pace.Pacer
	crowd     int

	neighbors map[messages.SenderID]*neighbor
	askers    []*neighbor // those with needs for us to meet
	median    medians
	trial     trial
	pair      association
	lock      lockStep
	toProbe   []*neighbor

	offers     map[messages.ContentTag]*offer
	all        []*offer // in the order first asked for
	active     []*offer // those that may have a chunk to pick
	needsBytes int      // the memory that all wanters take
	opening    int      // how many offers wait for the store
	prevalence pick.Memory
	cache      cache
	rivals     recent.Map[messages.ContentTag, rival]
	takers     Takers
	sentFrames *sentFrames // nil until a block is sent

	planned      []plan
	plannedBytes int
	picks        int
	urgent       []*job // top-ups of begun stripes
	current      []*job
	weakTopUps   []*job // top-ups for neighbors that hear much worse than the rest
	blocks       int
	urgentRun    int // blocks of top-ups sent in a row

	control     []outgoing
	lacks       []*messages.Lack
	riders      []*messages.Needs
	ridersUntil time.Time
	tidyAt      time.Time
	carried     []messages.Message
	blockPool   []*messages.Block
	slab        []byte
	out         Effects
}

// A Read names a chunk that the queue needs from the store.
type Read struct {
	Content messages.ContentTag
	Chunk   messages.ChunkIndex
}

// Effects is what the queue wants done.
type Effects struct {
	Frames []radio.Frame
	Opens  []messages.ContentTag // each to be answered with Opened
	Reads  []Read                // each to be answered with Loaded
	Wake   time.Time             // when to call Fill again; zero: after the next event

	Blocks, Repairs int // data and repair blocks in Frames
	BlockBytes      int

	buffers []*frameBuffer
}

// New returns an empty queue.
func New(self messages.SenderID, info radio.Info, settings config.Config, rng *rand.Rand) *Queue {
	blockSize := min(info.MTU-messages.BlockOverhead, messages.MaxBlockSize)
	if info.MTU > smallMTU && settings.BlockGaps > 0 {
		blockSize -= riderRoom
	}
	if info.Copies && settings.Way == config.WayAuto {
		settings.Way = config.WayUnicast
	}
	return &Queue{
		self: self, info: info, settings: settings, rng: rng, blockSize: blockSize,
		pacer:     pace.NewPacer(info, messages.Seq(rng.Uint32())),
		neighbors: map[messages.SenderID]*neighbor{},
		offers:    map[messages.ContentTag]*offer{},
	}
}

// SetCrowd records how many neighbors the radio has.
func (q *Queue) SetCrowd(n int) { q.crowd = n }

// Fill returns what is to be done now.
func (q *Queue) Fill(now time.Time) Effects {
	verdict, _ := q.pacer.Check(now)
	switch verdict {
	case pace.GiveUp:
		for len(q.askers) > 0 {
			q.withdraw(q.askers[0])
		}
	case pace.Probe:
		q.doubtUnicast()
	case pace.Wait:
	}
	q.tidy(now)
	q.rotate(now)
	if q.settings.LockStep {
		q.step(now)
	} else {
		q.sendControl(now)
		q.sendBlocks(now, verdict == pace.Probe)
		q.sendProbes(now)
	}
	q.plan(now)
	_, checkAt := q.pacer.Check(now)
	q.wake(checkAt)
	if len(q.all) > 0 {
		q.wake(q.tidyAt)
	}
	out := q.out
	q.out, q.slab = Effects{}, nil
	return out
}

func (q *Queue) wake(at time.Time) { q.out.Wake = pace.Sooner(q.out.Wake, at) }

func (q *Queue) tidy(now time.Time) {
	if now.Before(q.tidyAt) {
		return
	}
	q.tidyAt = now.Add(tidyEvery)
	q.dropSilent(now)
	q.closeIdle(now)
	q.cache.sweep()
}

func (q *Queue) frameTime() time.Duration { return q.info.FrameTime() }
