package storage

import (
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
