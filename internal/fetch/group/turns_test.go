package group

import (
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/config"
)

// turnsOf returns the turns of a member that holds piece 0, in the order A, B, C.
func turnsOf(self ID, net topology, d config.Distribution) *turns {
	r := rosterOf(self, net)
	p := plannerOf(r, 'C', d)
	p.plan.portions = []portion{{id: 'A'}, {id: 'B'}, {id: 'C'}}
	h, sealed := sealedPiece(0, 1)
	p.pieces.learn(h)
	p.pieces.gain(h, byUplink)
	packets := newPacketTable(r, p.pieces, packetSize, func(PieceHash) []byte { return sealed })
	packets.queue(0)
	return newTurns(p, packets, &outbox{self: r.self, room: 1400}, Options{Burst: 4})
}

func TestATurnIsABurstOrOnePacket(t *testing.T) {
	for d, want := range map[config.Distribution]int{config.PerPeer: 4, config.PerPacket: 1} {
		a := turnsOf('A', clique('A', 'B', 'C'), d)
		a.step(start)
		if len(a.out.Send) > 0 {
			t.Errorf("%s: sends without the turn", d)
		}
		for _, want := range []int{want, 0} { // a repeated DONE gives no second turn
			a.hear(start, 'C', &done{turn: 1, route: []ID{'A'}})
			a.step(start)
			if got := len(sent[*packet](a.out)); got != want {
				t.Errorf("%s: sends %d packets, want %d", d, got, want)
			}
		}
	}
}

func TestDoneIsRepeatedAndThenGoesPastASilentMember(t *testing.T) {
	a := turnsOf('A', clique('A', 'B', 'C'), config.PerPeer)
	a.hear(start, 'C', &done{turn: 1, route: []ID{'A'}})
	var to []ID
	for at := time.Duration(0); at < time.Second && !slices.Contains(to, 'C'); at += time.Millisecond {
		a.step(after(at))
		for _, d := range sent[*done](a.out) {
			to = append(to, d.route...)
		}
	}
	if i := slices.Index(to, 'C'); i < maxTries || slices.Contains(to, 'A') {
		t.Fatalf("DONE went to %c", to)
	}
	a.hear(after(time.Second), 'C', &done{turn: a.passing.turn + 1})
	a.step(after(time.Minute))
	if got := sent[*done](a.out); len(got) > 0 {
		t.Errorf("after the answer, sends %+v", got[0])
	}
}

func TestARelayPassesOnDoneAndPacketsThatMayBeRight(t *testing.T) {
	b := turnsOf('B', topology{'A': {'B'}, 'B': {'A', 'C'}, 'C': {'B'}}, config.PerPacket)
	b.hear(start, 'C', &done{turn: 1, route: []ID{'B', 'A'}})
	if got := sent[*done](b.out); len(got) != 1 || !slices.Equal(got[0].route, []ID{'A'}) {
		t.Errorf("relays %+v", got)
	}
	for i, c := range []struct {
		name        string
		piece, fill int
		want        int
	}{{"a right packet", 0, 1, 1}, {"a packet that the store contradicts", 0, 2, 0}, {"a packet of a piece that is not held", 1, 2, 1}} {
		_, sealed := sealedPiece(c.piece, byte(c.fill))
		p := packetOf(b.roster, sealed, 0)
		p.piece, p.turn, p.rebroadcasts = c.piece, 2+i, []ID{'B'}
		b.hear(start, 'A', p)
		b.hear(start, 'A', p)
		if got := len(sent[*packet](b.out)); got != c.want {
			t.Errorf("%s is relayed %d times", c.name, got)
		}
	}
}
