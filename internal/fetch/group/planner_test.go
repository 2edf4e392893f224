package group

import (
	"errors"
	"testing"

	"github.com/passby-net/passby/config"
)

// plannerOf gives a roster's members a first plan, made by one of them.
func plannerOf(r *roster, by ID, d config.Distribution) *planner {
	p := &planner{roster: r, pieces: piecesOf(r, tenPieces), vetted: true}
	p.plan = &plan{version: version{epoch: 1, by: by}, edition: tenPieces, distribution: d, packetSize: 500}
	for _, member := range r.members {
		member.plan = p.plan.version
	}
	return p
}

func TestTheBestUplinkIsElected(t *testing.T) {
	for name, c := range map[string]struct {
		change func(self, other *record)
		want   bool
	}{
		"the lower id":         {func(_, _ *record) {}, false},
		"the larger budget":    {func(_, other *record) { other.budget = 1e9 }, true},
		"fewer failures first": {func(self, other *record) { self.budget, other.failures = 1, 1 }, true},
		"a working uplink":     {func(_, other *record) { other.uplink = resting }, true},
		"none during a probe":  {func(_, other *record) { other.budget, other.busy = 1e9, true }, false},
	} {
		r := rosterOf('B', clique('A', 'B'))
		c.change(r.self, r.peers['A'].record)
		if got := (&planner{roster: r, pieces: new(pieceTable)}).elected(); got != c.want {
			t.Errorf("%s: elected is %v", name, got)
		}
	}
}

func TestThePlanIsRevisedOnlyForAReason(t *testing.T) {
	p := plannerOf(rosterOf('A', clique('A', 'B')), 'A', config.Coded)
	p.plan = p.revise(start)
	if p.plan == nil || p.plan.portionOf('A').Count() != 5 || p.plan.portionOf('B').Count() != 5 {
		t.Fatalf("the first portions are %+v", p.plan)
	}
	if again := p.revise(start); again != nil {
		t.Errorf("revised again: %+v", again)
	}
	p.roster.peers['B'].uplink = broken
	if next := p.revise(start); next == nil || !next.after(p.plan.version) || next.portionOf('A').Count() != 10 {
		t.Errorf("after B's uplink broke: %+v", next)
	}
}

func TestTheLowestIDSucceedsTheCoordinator(t *testing.T) {
	for self, want := range map[ID]bool{'A': true, 'B': false} {
		p := plannerOf(rosterOf(self, clique('A', 'B')), 'Z', config.Coded)
		if p.coordinates(start) {
			t.Errorf("%c takes over before the coordinator's record can have come", self)
		}
		if got := p.coordinates(after(gatherQuiet * interval)); got != want {
			t.Errorf("%c coordinates: %v", self, got)
		}
	}
}

func TestADoubtHasTheOriginAskedAgain(t *testing.T) {
	p := plannerOf(rosterOf('A', clique('A', 'B')), 'A', config.Coded)
	if p.needsProbe() {
		t.Error("asks without a doubt")
	}
	for d, want := range map[doubt]Ask{changed: AskEdition, unsplittable: AskUnsplit} {
		p.roster.peers['B'].doubt = d
		if !p.needsProbe() || p.probe() != want {
			t.Errorf("doubt %d: asks %v, with %d", d, p.needsProbe(), p.probe())
		}
	}
}

func TestAStallEndsWithItsCause(t *testing.T) {
	p := plannerOf(rosterOf('A', clique('A', 'B')), 'A', config.Coded)
	s, offline := &stall{roster: p.roster, pieces: p.pieces, planner: p}, errors.New("offline")
	p.roster.self.uplink = broken
	if s.stalled() {
		t.Error("stalled, though B can fetch")
	}
	p.roster.peers['B'].budget = minPiece // not enough for the seam
	if !s.stalled() || s.wait(start, offline) != nil {
		t.Error("a stall begins with waiting")
	}
	if err := s.wait(after(failAfter*interval), offline); !errors.Is(err, offline) {
		t.Errorf("gives up with %v", err)
	}
	p.roster.self.uplink, p.roster.self.budget = ready, 0
	if early, late := s.wait(after(failAfter*interval), nil), s.wait(after(spentAfter*interval), nil); early != nil || late == nil {
		t.Errorf("with a spent budget: %v, then %v", early, late)
	}
}
