package mobility

import (
	"context"
	"fmt"
	"math"

	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/trace"
)

// Contacts returns the contacts of a trace, in order of start. In a trace of
// movement they are the times within reach metres, with movement taken as straight for step seconds.
func Contacts(ctx context.Context, t *trace.Trace, reach float64) (contacts []trace.Contact, step float64, err error) {
	const (
		maxMoves    = 200e6 // of one node by one step: about ten seconds' work
		maxContacts = 50e6
	)
	if t.Tracks == nil || len(t.Names) < 2 {
		return t.Contacts, 0, nil
	}
	everyone := make([]int, len(t.Names))
	for i := range everyone {
		everyone[i] = i
	}
	crowd, open, span := New(scenario.Scenario{Loaded: t, Range: reach}, everyone, 0), map[[2]int32]int{}, t.End-t.Start
	step = max(1, math.Ceil(span*float64(len(everyone))/maxMoves))
	for at := 0.0; at < span; at += step {
		if ctx.Err() != nil {
			return nil, step, context.Cause(ctx)
		}
		for _, c := range crowd.Step(min(at+step, span)) {
			if pair := [2]int32{min(c.A, c.B), max(c.A, c.B)}; c.Up {
				open[pair] = len(contacts)
				contacts = append(contacts, trace.Contact{A: pair[0], B: pair[1], Start: t.Start + c.At, End: t.End})
			} else {
				contacts[open[pair]].End = t.Start + c.At
				delete(open, pair)
			}
		}
		if len(contacts) > maxContacts {
			return nil, step, fmt.Errorf("there are over %.0f contacts within %g m; lower --range, or cut the trace down", float64(maxContacts), reach)
		}
	}
	return contacts, step, nil
}
