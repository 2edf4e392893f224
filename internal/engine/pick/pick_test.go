package pick

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/messages"
)

var epoch = time.Unix(1, 0)

func content(chunks int) messages.Content {
	return messages.Content{Size: int64(chunks) * 64, ChunkSize: 64}
}

func whole(c messages.Content, m *Memory, now time.Time) *Tally {
	return NewTally(c, bitset.New(uint(c.Chunks())).SetAll(), m.Take(now, c))
}

func lacking(t *Tally, gaps ...messages.Gap) *Wanter {
	w, m := t.NewWanter(), &messages.Needs{Scope: messages.ScopeAll, Chunks: messages.Vector{Gaps: gaps}}
	t.Observe(w, m)
	t.Update(w, m, nil, nil)
	return w
}

func picks(t *Tally, strategy config.Strategy, n int) (all []messages.ChunkIndex) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range n {
		all = append(all, t.Pick(strategy, nil, rng)...)
	}
	return all
}

func gap(start, length int) messages.Gap { return messages.Gap{Start: start, Len: length} }

func TestBenefitThenPrevalenceThenSmallestGap(t *testing.T) {
	tally := whole(content(30), new(Memory), epoch)
	tally.Withdraw(lacking(tally, gap(10, 2))) // it has left, and held all the rest
	lacking(tally, gap(0, 4), gap(6, 1), gap(10, 2), gap(20, 1))
	lacking(tally, gap(20, 1))
	if got, want := picks(tally, config.PACS, 9), []messages.ChunkIndex{20, 10, 11, 6, 0, 1, 2, 3}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestOtherStrategies(t *testing.T) {
	order := func(s config.Strategy) []messages.ChunkIndex {
		tally := whole(content(20), new(Memory), epoch)
		lacking(tally, gap(2, 18))
		return picks(tally, s, 20)
	}
	sequential, random := order(config.Sequential), order(config.Random)
	if len(sequential) != 18 || !slices.IsSorted(sequential) || slices.IsSorted(random) || !slices.Equal(slices.Sorted(slices.Values(random)), sequential) {
		t.Errorf("sequential %v, random %v", sequential, random)
	}
}

func TestHashChunksFollowTheFirstChunkThatNeedsThem(t *testing.T) {
	tally := whole(content(40), new(Memory), epoch)
	lacking(tally, gap(31, 12))
	if got, want := picks(tally, config.Sequential, 3), []messages.ChunkIndex{31, 40, 42, 32, 41, 33}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestPrevalenceAgesAndIsBounded(t *testing.T) {
	var m Memory
	c := content(8)
	tally := whole(c, &m, epoch)
	for range 1000 {
		lacking(tally, gap(0, 1))
	}
	m.Keep(tally.prevalence)
	p := m.Take(epoch.Add(halfLife), c)
	if p.of(0) != 0 || p.of(1) < 64 || p.of(1) > 128 {
		t.Errorf("after one half-life: %v", p.counts)
	}
	p.Age(epoch.Add(24 * time.Hour))
	if p.counts != nil {
		t.Errorf("after a day: %v", p.counts)
	}
	for i := range 2 * maxContents {
		tally := whole(content(8+i), &m, epoch)
		lacking(tally)
		m.Keep(tally.prevalence)
	}
	if len(m.kept) != maxContents {
		t.Errorf("%d contents are remembered", len(m.kept))
	}
}

func BenchmarkPick(b *testing.B) {
	tally, rng := whole(content(32768), new(Memory), epoch), rand.New(rand.NewPCG(1, 1))
	lacking(tally, gap(0, 32768))
	for b.Loop() {
		tally.Done(tally.Pick(config.PACS, nil, rng)[0])
	}
}
