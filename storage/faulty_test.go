package storage

import (
	"fmt"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/passby-net/passby/internal/actorsys/backstage"
)

func TestAFaultyLosesWhatWasNotFlushed(t *testing.T) {
	for name, onPebble := range map[string]bool{"memory": false, "pebble": true} {
		t.Run(name, func(t *testing.T) {
			f := NewFaulty(func(Op) error { return nil })
			if onPebble {
				backstage.Hand(f, vfs.NewCrashableMem())
				f = must(f.CutPower())
			}
			equal(t, "it is on pebble", f.Store.disk != nil, onPebble)
			kept := small(1, 4)
			kept.publish(f.Store, "kept", 1)
			is(t, f.Flush(), nil)
			small(2, 4).publish(f.Store, "lost", 1)

			next := must(f.CutPower())
			kept.readsBack(t, next.Store)
			equal(t, "files", len(all(next.Files(channel))), 1)
			audit(t, next.Store)
			is(t, next.Close(), nil)
		})
	}
}

func TestACopyThatWasCutShortIsReportedByTheNextTry(t *testing.T) {
	writesLeft := -1
	f := NewFaulty(func(op Op) error {
		if op != OpWrite {
			return nil
		}
		writesLeft--
		if writesLeft == -1 {
			return ErrFull
		}
		return nil
	})
	v1 := small(1, 8)
	v2 := v1.edited(7)
	v1.publish(f.Store, "a", 1)
	must(f.Accept(v2.as("a", 2), true))
	writesLeft = 3
	is(t, errOf(f.PutChunk(v2.Tag(), v2.top(), v2.chunks[v2.top()])), ErrFull)
	equal(t, "chunks copied before the error", must(f.Holding(v2.Tag())).Have.Count(), 3)
	equal(t, "the chunks gained", fmt.Sprint(v2.put(f.Store, v2.top()).Chunks), "[0 1 2 3 4 5 6 8]")
}
