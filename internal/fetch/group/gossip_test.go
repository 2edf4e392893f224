package group

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/messages"
)

func TestGossipRepeatsWhatANeighborLacks(t *testing.T) {
	r := rosterOf('A', clique('A', 'B', 'C'))
	pieces := piecesOf(r, tenPieces)
	for i := range 3 {
		pieces.learn(hashOf(i, byte(i)))
	}
	g := newGossip(r, pieces, 1400)
	current := &plan{version: version{epoch: 1, by: 'A'}}
	r.self.plan, r.peers['B'].plan = current.version, current.version
	r.peers['B'].known, r.peers['C'].known = setOf(0, 1), setOf(0)
	want := func(at time.Duration, plans int, wanted ...int) {
		t.Helper()
		items := g.compose(after(at), current)
		var got []int
		for _, list := range itemsOf[*hashes](items) {
			for _, h := range list.list {
				got = append(got, h.Piece)
			}
		}
		slices.Sort(got)
		if !slices.Equal(got, wanted) || len(itemsOf[*plan](items)) != plans {
			t.Errorf("at %s: hashes %v and %d plans, want %v and %d", at, got, len(itemsOf[*plan](items)), wanted, plans)
		}
	}
	g.hash(1).add(start, 'B') // so C, which lacks that hash, has just heard it
	want(0, 1, 2)
	want(interval/2, 0)
	want(interval, 1, 1, 2)

	r.peers['B'].have = setOf(0, 1)
	r.peers['C'].have = setOf(0)
	if got, want := g.takers(), map[messages.ContentTag]int{hashOf(1, 1).Content().Tag(): 1, hashOf(2, 2).Content().Tag(): 2}; !maps.Equal(got, want) {
		t.Errorf("takers are %v, want %v", got, want)
	}
}

func TestRecordsAreRelayedOnlyToThoseOutOfRange(t *testing.T) {
	for want, net := range map[int]topology{1: clique('A', 'B', 'C'), 3: {'A': {'B', 'C'}, 'B': {'A'}, 'C': {'A'}}} {
		r := rosterOf('A', net)
		if got := newGossip(r, piecesOf(r, tenPieces), 1400).compose(start, nil); len(got) != want {
			t.Errorf("in %v, sends %d records, want %d", net, len(got), want)
		}
	}
}

func TestFragmentsMakeAMessageOnlyInOrder(t *testing.T) {
	f := Fragments{}
	add := func(from messages.SenderID, part int) string {
		return string(f.Add(from, &messages.Group{Part: part, Parts: 3, Data: []byte{'a' + byte(part)}}))
	}
	if got := add(1, 0) + add(2, 0) + add(1, 1) + add(2, 2) + add(1, 2) + add(1, 2); got != "abc" {
		t.Errorf("got %q", got)
	}
	for from := range messages.SenderID(1000) {
		add(from, 0)
	}
	if len(f) > 2*MaxMembers {
		t.Errorf("%d unfinished messages are kept", len(f))
	}
}
