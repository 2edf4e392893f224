package paper

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/needs"
	"github.com/passby-net/passby/internal/engine/pick"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

var rltp = Paper{Name: "rltp", Title: "RLTP, the Rapid-Link Transfer Protocol", experiments: []experiment{
	{"gaps", rltpGaps}, {"vectors", rltpVectors}, {"encounters", rltpEncounters},
}}

var (
	needsForms     = []config.NeedsForm{config.NeedsRange, config.NeedsBits, config.NeedsAuto}
	needsFormNames = []string{"range vector", "bit vector", "passby"}
)

// subset returns n of the numbers below all, at random.
func subset(rng *rand.Rand, n, all int) *bitset.BitSet {
	set := bitset.New(uint(all))
	for i := all - n; i < all; i++ { // Floyd's sampling
		pick := uint(rng.IntN(i + 1))
		if set.Test(pick) {
			pick = uint(i)
		}
		set.Set(pick)
	}
	return set
}

// rltpGaps is Table 1: how often K gaps name something that a stranger holds.
func rltpGaps(l *lab) ([]Table, error) {
	thesis := []float64{85.8, 91.2, 93.5, 94.2, 94.6, 95.4, 95.6, 95.9, 96.3, 96.4, 96.4, 96.7, 96.7, 96.9, 96.7, 96.8, 96.8, 97.1, 97.3, 97.3}
	ks := []int{1, 2, 3, 5, 10, 20}
	if l.Scale == Full {
		ks = nil
		for k := range thesis {
			ks = append(ks, k+1)
		}
	}
	const chunks = 1000
	pairs, batches := scaled(l, 10, 300, 1000), l.runs(10, 10, 10)
	content := messages.Content{Size: chunks * moteChunk, ChunkSize: moteChunk}
	results, err := grid(l, ks, needsForms, batches, func(k int, form config.NeedsForm, seed uint64) (float64, error) {
		rng, served := rand.New(rand.NewPCG(seed, 0)), 0
		for range pairs {
			asker, holder := subset(rng, rng.IntN(chunks+1), chunks), subset(rng, rng.IntN(chunks+1), chunks)
			m := new(messages.Needs)
			m.Chunks, m.Scope, _ = needs.Choose(needs.Gaps(asker.Complement()), needs.Budget{Gaps: k, Bytes: moteMTU, Form: form}, 0)
			tally := pick.NewTally(content, holder, nil)
			wanter := tally.NewWanter()
			tally.Update(wanter, m, nil, nil)
			if tally.CanServe(wanter) {
				served++
			}
		}
		return 100 * float64(served) / float64(pairs), nil
	})
	if err != nil {
		return nil, err
	}
	t := Table{
		Title: "Table 1: how often K gaps name a chunk that the neighbor holds",
		Method: fmt.Sprintf("%d pairs of nodes, each with a random share, from none to all, of %d chunks. One writes its needs and the other reads them. "+
			"The bit vector gets 4 bytes for each gap, and 8 at least.", pairs*int(batches), chunks),
		Columns: needsFormNames,
		Differs: "The thesis does not say how it drew each node's share, and the misses come mostly from shares near none or all. Here every share is equally likely.",
	}
	for i, k := range ks {
		t.Rows = append(t.Rows, Row{fmt.Sprint("K = ", k), "%", exactly(thesis[k-1]), across(results[i], itself)})
	}
	return []Table{t}, nil
}

// An exchange is what it took two nodes to pool their chunks.
type exchange struct{ catchUp, frames, requests float64 }

// rltpVectors is Figure 13: two nodes pool 70% and 40% of a file.
func rltpVectors(l *lab) ([]Table, error) {
	chunks, n := scaled(l, 200, 1000, 1000), l.runs(1, 5, 20)
	results, err := series(l, needsForms, n, func(form config.NeedsForm, seed uint64) (exchange, error) {
		return play(l, seed, moteAir, func(s *scene) (exchange, error) { return poolChunks(s, form, chunks) })
	})
	if err != nil {
		return nil, err
	}
	catchUp, frames := across(results, func(e exchange) float64 { return e.catchUp }), across(results, func(e exchange) float64 { return e.frames })
	var times, more []Cell
	for i := range results {
		times, more = append(times, derived(catchUp[i].Mean/catchUp[0].Mean)), append(more, derived(frames[i].Mean-frames[0].Mean))
	}
	return []Table{{
		Title: "Figure 13: range vector against bit vector",
		Method: fmt.Sprintf("Two real nodes hold a random 70%% and 40%% of %d chunks, of one frame each, and meet without loss; %s. "+
			"Catching up counts the second node's requests and the first's blocks, until the second holds 70%%.", chunks, n),
		Columns: needsFormNames,
		Rows: []Row{
			{"frames to catch up (paper: range vector)", "", about(300), catchUp},
			{"  over the range vector's (paper: bit vector)", "times", almost(5), times},
			{"frames until both hold all that either had", "", nil, frames},
			{"  beyond the range vector's (paper: bit vector)", "", almost(2000), more},
			{"frames without a block", "", nil, across(results, func(e exchange) float64 { return e.requests })},
		},
		Differs: "The bit vector is not behind here. It gets the same 40 bytes as ten gaps, and a holder keeps what earlier frames named, so either form keeps it busy from one report to the next. " +
			"The thesis gives no size for its bit vector. The frames beyond the blocks are reports, which pace the holder.",
	}}, nil
}

func poolChunks(s *scene, form config.NeedsForm, chunks int) (exchange, error) {
	mote{}.equip(s)
	apply := func(c *config.Config) { c.NeedsForm = form }
	pair, err := s.partialPair(apply, chunks, chunks*7/10, chunks*4/10)
	if err != nil {
		return exchange{}, err
	}
	e, asked := exchange{catchUp: math.NaN()}, 0.0
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		e.frames++
		if world.Has[*messages.Block](f) == (tx.From == pair.hosts[0]) {
			asked++
		}
		if !world.Has[*messages.Block](f) {
			e.requests++
		}
	})
	s.air.Everyone(0)
	err = s.until(time.Hour, time.Millisecond, "the pooling of all chunks", func() bool {
		if math.IsNaN(e.catchUp) && pair.gained(1) >= chunks*3/10 {
			e.catchUp = asked
		}
		return pair.gained(0)+pair.gained(1) == pair.tradable
	})
	return e, err
}

const (
	// moteMTU is 802.15.4's 127 bytes less its header.
	moteMTU     = 116
	moteHeaders = 17
	moteRate    = 250 * kB / 8
	// moteChunk leaves room for five gaps. The thesis has 80 bytes, behind a shorter header.
	moteChunk = 64
)

var moteAir = air.Model{UnicastMbit: 0.25, BroadcastMbit: 0.25, Tries: 1}

// A mote is an 802.15.4 radio.
type mote struct {
	// wake is what each frame takes beside its bytes, while a sleeping receiver wakes.
	wake time.Duration
}

func (m mote) equip(s *scene) {
	s.air.Headers = moteHeaders + int(m.wake.Seconds()*moteRate)
	s.air.Info.MTU, s.air.Info.Unicast, s.air.Info.Rate, s.air.Info.Overhead = moteMTU, false, moteRate, s.air.Headers
}

// A partialPair is two nodes that know one file, and hold random parts of it.
type partialPair struct {
	hosts    [2]*world.Host
	tradable int // chunks that just one of them holds
}

func (p partialPair) gained(i int) int { return int(p.hosts[i].Counters().ChunksVerified) }

// partialPair gives both the certificate and all hash chunks, which RLTP does without.
func (s *scene) partialPair(apply func(*config.Config), chunks int, held ...int) (p partialPair, err error) {
	pieces := make([][]byte, messages.Content{Size: int64(chunks * moteChunk), ChunkSize: moteChunk}.Chunks())
	content, err := messages.BuildTree(int64(chunks*moteChunk), moteChunk,
		func(n int) ([]byte, error) { return s.RandomBytes(n), nil },
		func(i messages.ChunkIndex, data []byte) error {
			pieces[i] = bytes.Clone(data)
			return nil
		})
	if err != nil {
		return p, err
	}
	author := newAuthor("dataset")
	cert, err := author.Sign("dataset", 1, content)
	if err != nil {
		return p, err
	}
	var sets [2]*bitset.BitSet
	for i := range sets {
		sets[i] = subset(s.Rand, held[i], chunks)
		// Nodes start apart, so that their beacons are not in phase.
		s.Run(time.Duration(s.Rand.Int64N(int64(5 * time.Second))))
		h, err := s.host(apply, author.Ticket())
		if err == nil {
			err = h.Stock(func() error { return errors.Join(h.Give(cert), h.GiveChunks(content, pieces, sets[i].Test)) })
		}
		if err != nil {
			return p, err
		}
		p.hosts[i] = h
	}
	p.tradable = int(sets[0].SymmetricDifferenceCardinality(sets[1]))
	return p, nil
}
