package progress

import (
	"slices"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/units"
)

const (
	// stallTime is how long nothing must move before that needs explaining.
	stallTime = time.Second
	// hintTime is how long before the user is told what to try.
	hintTime = 10 * time.Second
)

// A wait is why a channel is not complete, and what to try if that lasts.
type wait struct{ reason, hint string }

// waitingFor explains a standstill. receiving says that the node is gaining blocks all the same.
func waitingFor(ch actors.Channel, neighbors []actors.Neighbor, receiving bool) wait {
	mayHearUs := func(n actors.Neighbor) bool { return n.HearsUs == nil || *n.HearsUs }
	switch {
	case ch.Trouble != "":
		return wait{reason: ch.Trouble}
	case ch.AllKnown && ch.WholeFiles == ch.Files:
		return wait{reason: "the last files are being written to " + ch.To}
	case len(neighbors) == 0:
		return wait{"no neighbor is heard",
			"Is the other node running, on the same network and port? A firewall must let UDP in, and an access point that isolates its clients lets nothing through: try a hotspot."}
	case !slices.ContainsFunc(neighbors, mayHearUs):
		return wait{"neighbors are heard, but they do not hear us",
			"A firewall on their machines may be dropping UDP from this one, or its signal may be too weak: move closer."}
	case !ch.AllKnown && ch.Files == 0:
		return wait{"neighbors are heard, but none has offered this channel",
			"Check that the ticket is the one that the publisher printed, and that its node is running."}
	case !ch.AllKnown:
		return wait{"the list of files is not complete yet",
			"The publisher may still be publishing, or the neighbors may know only a part of the channel."}
	case receiving:
		return wait{reason: "other data is arriving first, such as another channel or an older version that was begun"}
	}
	return wait{"nobody in range has the remaining " + units.Size(ch.Bytes-ch.HaveBytes),
		"It will come from any node that has it. You can also stop now, and run the same command later."}
}

// A stall explains a standstill: each reason once, and its hint if it lasts.
type stall struct {
	state   State
	movedAt time.Time
	said    wait
	saidAt  time.Time
	hinted  []string
	kept    int64 // the node's count of useful blocks
	counted bool  // kept was read in this standstill
	grewAt  time.Time
}

// receiving takes the node's count of useful blocks, and reports whether that has grown
// lately. That is not known at the first call of a standstill.
func (s *stall) receiving(now time.Time, kept int64) (receiving, known bool) {
	known = s.counted
	if known && kept != s.kept {
		s.grewAt = now
	}
	s.kept, s.counted = kept, true
	return now.Sub(s.grewAt) < speedWindow, known
}

// still reports whether nothing has moved for a while.
func (s *stall) still(now time.Time, state State) bool {
	if state != s.state || s.movedAt.IsZero() {
		s.state, s.movedAt, s.said, s.counted = state, now, wait{}, false
	}
	return now.Sub(s.movedAt) >= stallTime
}

// explain returns the line to print now, which may be empty.
func (s *stall) explain(now time.Time, w wait) string {
	switch {
	case w != s.said:
		s.said, s.saidAt = w, now
		return "Waiting: " + w.reason + "."
	case now.Sub(s.saidAt) >= hintTime && !slices.Contains(s.hinted, w.hint):
		s.hinted = append(s.hinted, w.hint)
		return w.hint
	}
	return ""
}
