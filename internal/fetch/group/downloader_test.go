package group

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/config"
)

// downloaderOf returns the downloader of A, whose portion is the whole file.
func downloaderOf(budget int64, members ...ID) *downloader {
	r := rosterOf('A', clique(members...))
	p := plannerOf(r, 'A', config.Coded)
	p.plan.portions = []portion{{'A', *firstN(10)}}
	return &downloader{
		self: r.self, roster: r, pieces: p.pieces, planner: p, budget: budget,
		schedule: &schedule{roster: r, rng: seeded()}, out: &outbox{self: r.self},
	}
}

func TestARequestKeepsToTheBudgetAndTheRadio(t *testing.T) {
	for name, c := range map[string]struct {
		downloader *downloader
		count      int
	}{
		"alone":         {downloaderOf(-1, 'A'), 10},
		"with a budget": {downloaderOf(3*minPiece+Seam, 'A'), 3},
		"in a group":    {downloaderOf(-1, 'A', 'B'), aheadPieces},
	} {
		d := c.downloader
		d.self.rate = 1e9
		d.step(start)
		if job := d.out.Start; job == nil || job.Count != c.count || job.Last != (c.count == 10) {
			t.Errorf("%s: the job is %+v", name, job)
		}
	}
}

func TestAJobEndsWhenAnotherMemberHasItsPiece(t *testing.T) {
	d := downloaderOf(-1, 'A', 'B')
	d.step(start)
	first := d.out.take().Start
	d.roster.held = setOf(0)
	d.step(start)
	if out := d.out.take(); !out.Cancel || out.Start == nil || out.Start.First != 1 || d.running(first.Serial) != nil {
		t.Errorf("cancels: %v; starts %+v", out.Cancel, out.Start)
	}
}

func TestAFailingUplinkBacksOffAndThenBreaks(t *testing.T) {
	d, offline := downloaderOf(-1, 'A'), errors.New("offline")
	var tries []time.Duration
	for at := time.Duration(0); at < time.Minute; at += 50 * time.Millisecond {
		d.step(after(at))
		if d.out.take().Start != nil {
			tries = append(tries, at/time.Millisecond)
			d.ended(after(at), offline)
		}
	}
	if !slices.Equal(tries, []time.Duration{0, 250, 750, 1750, 3750, 7750}) || d.self.uplink != broken || !errors.Is(d.trouble, offline) {
		t.Errorf("tried at %d ms, and ended with %v", tries, d.trouble)
	}
}

func TestTheRateFollowsTheUplink(t *testing.T) {
	meter := rateMeter{at: start}
	if _, known := meter.add(after(time.Second), 1000); known {
		t.Error("the rate is known after a second")
	}
	var rate int64
	for i := range time.Duration(10) {
		rate, _ = meter.add(after((i+2)*time.Second), 50_000)
	}
	if rate < 49_000 || rate > 50_000 {
		t.Errorf("the rate is %d", rate)
	}
}
