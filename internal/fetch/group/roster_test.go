package group

import (
	"testing"
	"time"
)

func TestASenderIsBelievedOnceItNamesThisMember(t *testing.T) {
	r := rosterOf('A', clique('A'))
	for _, c := range []struct {
		name          string
		record        *record
		added, proved bool
	}{
		{"a recording", &record{id: 'B', hears: []ID{'Z'}}, true, false},
		{"another member's record", &record{id: 'C', hears: []ID{'A'}}, false, false},
		{"its own record", &record{id: 'B', hears: []ID{'A'}}, false, true},
	} {
		if added, proved := r.hearSender(start, 'B', []item{c.record}); added != c.added || proved != c.proved || r.believes('B') != c.proved {
			t.Errorf("%s: added %v, proved %v, believed %v", c.name, added, proved, r.believes('B'))
		}
	}
}

func TestMembersAreLinkedBothWays(t *testing.T) {
	r := rosterOf('A', topology{'A': {'B'}, 'B': {'A', 'C', 'D'}, 'C': {'B'}, 'D': {}})
	if len(r.members) != 3 || !r.isMember('C') || r.isMember('D') || len(r.neighbors()) != 1 {
		t.Errorf("the links are %v", r.topology)
	}
}

func TestASilentMemberIsGoneUnlessThisOneSlept(t *testing.T) {
	late := goneAfter * interval
	for slept, want := range map[time.Duration]int{0: 1, late: 2} {
		r := rosterOf('A', clique('A', 'B'))
		r.excuse(after(late), slept)
		r.survey(after(late))
		if len(r.members) != want {
			t.Errorf("after sleeping %s there are %d members, want %d", slept, len(r.members), want)
		}
	}
}

func TestNewsIsUrgentIfANeighborCannotHaveHeardIt(t *testing.T) {
	for want, net := range map[bool]topology{false: clique('A', 'B', 'C'), true: {'A': {'B', 'C'}, 'B': {'A'}, 'C': {'A'}}} {
		r := rosterOf('A', net)
		leaving := &record{id: 'B', seq: 2, left: true, hears: net['B']}
		if newer, urgent := r.hearRecord(start, 'B', leaving); !newer || urgent != want {
			t.Errorf("in %v: newer %v, urgent %v", net, newer, urgent)
		}
		if newer, _ := r.hearRecord(start, 'C', &record{id: 'B', seq: 1}); newer || !r.peers['B'].left {
			t.Error("an older record has replaced a newer one")
		}
	}
}

func TestGatheringEndsByNumberOrByTime(t *testing.T) {
	for _, c := range []struct {
		awaited int
		at      time.Duration
		want    bool
	}{{2, 0, true}, {3, gatherFor * interval, false}, {0, gatherFor*interval - 1, false}, {0, gatherFor * interval, true}} {
		r := rosterOf('A', clique('A', 'B'))
		r.gathered, r.peers['B'].peers = false, c.awaited
		r.survey(after(c.at))
		if r.gathered != c.want {
			t.Errorf("%+v: gathered is %v", c, r.gathered)
		}
	}
}
