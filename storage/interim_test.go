package storage

import (
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/messages"
)

func TestAnInterimVersionIsFinishedFirst(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		v1, v2 := small(1, 4), small(2, 4)
		v3 := v1.edited(0)
		must(s.Supersede(v1.as("a", 1), true))
		for n, next := range []sample{v2, v3} {
			change := must(s.Supersede(next.as("a", uint64(n+2)), true))
			equal(t, "wanted", change.Want.Content, v1.Content)
			equal(t, "unwanted", len(change.Unwanted), 0)
		}
		equal(t, "wants", slices.Equal(all(s.Wants()), []Want{{Content: v1.Content}}), true)
		audit(t, s)

		gain, _ := v1.fetch(s)
		f := gain.Files[0]
		equal(t, "readable", f.Readable.Version, 1)
		equal(t, "complete", f.Complete(), false)
		equal(t, "interim", f.Interim, nil)
		equal(t, "wants", slices.Equal(all(s.Wants()), []Want{{v3.Content, true}}), true)
		_, fetched := v3.fetch(s)
		equal(t, "data chunks fetched", fetched, 1)
		equal(t, "complete", fileAt(s, "a").Complete(), true)
	})
}

func TestWhatEndsAnInterimVersion(t *testing.T) {
	v1, v2 := small(1, 4), small(2, 4)
	for name, end := range map[string]func(*Store) []messages.ContentTag{
		"a tombstone": func(s *Store) []messages.ContentTag { return must(s.Supersede(tombstone("a", 3), true)).Unwanted },
		"an empty version": func(s *Store) []messages.ContentTag {
			return must(s.Supersede(small(0, 0).as("a", 3), true)).Unwanted
		},
		"Accept": func(s *Store) []messages.ContentTag { return must(s.Accept(v2.as("a", 3), true)).Unwanted },
		"SetWanted": func(s *Store) []messages.ContentTag {
			return must(s.SetWanted(channel, v1.as("a", 1).File(), false)).Unwanted
		},
		"DropChannel": func(s *Store) []messages.ContentTag { return must(s.DropChannel(channel)) },
	} {
		t.Run(name, func(t *testing.T) {
			onBoth(t, func(t *testing.T, s *Store) {
				must(s.Supersede(v1.as("a", 1), true))
				must(s.Supersede(v2.as("a", 2), true))
				equal(t, "unwanted", slices.Equal(end(s), []messages.ContentTag{v1.Tag()}), true)
			})
		})
	}
}

func TestADroppedInterimVersionIsABasis(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		v1 := small(1, 4)
		v2 := v1.edited(0)
		must(s.Supersede(v1.as("a", 1), true))
		for _, i := range []messages.ChunkIndex{v1.top(), 0, 1, 2} {
			v1.put(s, i)
		}
		must(s.Supersede(v2.as("a", 2), true))
		is(t, errOf(s.Reusable(v2.Tag(), v2.top(), v1.chunks[v1.top()])), ErrWrongChunk)
		equal(t, "reusable", must(s.Reusable(v2.Tag(), v2.top(), v2.chunks[v2.top()])), 2*64)
		equal(t, "held", must(s.Holding(v2.Tag())).Have.Count(), 0)

		changes, wanted, err := s.DropInterim(v1.Tag())
		is(t, err, nil)
		equal(t, "still wanted", wanted, false)
		equal(t, "want", *changes[0].Want, Want{v2.Content, true})
		_, fetched := v2.fetch(s)
		equal(t, "data chunks fetched", fetched, 2)
	})
}

func TestOnlyAVersionInBetweenBecomesTheInterim(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		small(1, 2).publish(s, "a", 2)
		must(s.Supersede(small(2, 2).as("a", 9), true))
		for _, c := range []struct {
			version uint64
			taken   bool
		}{{1, false}, {2, false}, {9, false}, {10, false}, {5, true}, {5, false}, {4, false}, {6, true}} {
			equal(t, "stored", must(s.SetInterim(small(byte(10+c.version), 2).as("a", c.version))).Stored, c.taken)
		}
		equal(t, "a tombstone is stored", must(s.SetInterim(tombstone("a", 7))).Stored, false)
		equal(t, "interim", fileAt(s, "a").Interim.Version, 6)
	})
}

func TestReclaimKeepsWhatIsServed(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		versions := []sample{small(1, 2), small(2, 2), small(3, 2), small(4, 2)}
		for n, x := range versions {
			x.publish(s, "a", uint64(n+1))
		}
		must(s.Reclaim(epoch, time.Minute, 0))
		now := epoch.Add(time.Hour)
		served := map[messages.ContentTag]time.Time{versions[0].Tag(): now, versions[1].Tag(): now.Add(-time.Second)}
		equal(t, "freed with room for one", must(s.ReclaimExcept(now, time.Minute, 0, served, 200)), 2*128)
		versions[0].readsBack(t, s)
		equal(t, "freed soon after it was served", must(s.Reclaim(now.Add(time.Second), time.Minute, 1000)), 0)
		equal(t, "freed later", must(s.Reclaim(now.Add(time.Minute), time.Minute, 1000)), 128)
	})
}
