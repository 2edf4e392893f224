package group

import (
	"testing"

	"pgregory.net/rapid"
)

func TestSharesKeepToBudgetsAndLeaveNothingOut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		e := Edition{Size: rapid.Int64Range(0, 50e6).Draw(t, "size")}
		open := new(set).FlipRange(0, uint(e.Pieces()))
		var payers []*payer
		unlimited := false
		for range rapid.IntRange(1, 8).Draw(t, "members") {
			r := &record{
				budget: rapid.Int64Range(-1, e.Size).Draw(t, "budget"), rate: rapid.Int64Range(-1, 1e9).Draw(t, "rate"),
				paid: rapid.Int64Range(0, e.Size).Draw(t, "paid"), uplink: uplink(rapid.IntRange(0, 2).Draw(t, "uplink")),
			}
			payers, unlimited = append(payers, &payer{record: r, pieces: new(set)}), unlimited || r.budget < 0 && r.uplink == ready
		}
		share(payers, open, e, true)
		var all set
		for _, p := range payers {
			var cost int64
			for i := range p.pieces.EachSet() {
				_, length := e.Span(int(i), 1)
				cost += length
			}
			if all.IntersectionCardinality(p.pieces) > 0 || p.budget >= 0 && cost > p.budget || p.uplink != ready && p.pieces.Any() {
				t.Fatalf("%+v gets %v", p.record, p.pieces)
			}
			all.InPlaceUnion(p.pieces)
		}
		if unlimited && all.Count() != open.Count() {
			t.Fatalf("only %d of %d pieces are given out", all.Count(), open.Count())
		}
		if share(payers, open, e, false) {
			t.Fatal("pieces move though nothing has changed")
		}
	})
}
