package progress

import (
	"log/slog"
	"time"

	"github.com/passby-net/passby/actors"
)

// burst is how many events of a kind are logged one by one before the rest of
// that second's are only counted.
const burst = 5

// The lines of the log, for one event and for a count of them.
var entries = []struct {
	kind      actors.EventKind
	one, many string
}{
	{actors.NeighborCame, "a neighbor came", "more neighbors came"},
	{actors.NeighborLeft, "a neighbor left", "more neighbors left"},
	{actors.FileWhole, "a file is whole", "more files are whole"},
	{actors.FileDeleted, "a file is deleted", "more files are deleted"},
}

// A Journal logs neighbors and files at a pace that people can read.
type Journal struct {
	Log *slog.Logger
	// Warnings has warning events logged too. Leave it off for a node in this process, which logs them itself.
	Warnings bool

	seen map[actors.EventKind]int // events since the last summary; during a flood the count starts at burst
}

// Follow logs events until the channel is closed.
func (j *Journal) Follow(events <-chan actors.Event) {
	defer j.summarize()
	var due <-chan time.Time // nil while nothing happens, so that an idle node sleeps
	for {
		select {
		case e, ok := <-events:
			if !ok {
				return
			}
			j.note(e)
		case <-due:
			j.summarize()
			due = nil
		}
		if due == nil && len(j.seen) > 0 {
			due = time.After(time.Second)
		}
	}
}

func (j *Journal) note(e actors.Event) {
	if e.Kind == actors.Warning && j.Warnings {
		j.Log.Warn(Warning(e))
	}
	for _, entry := range entries {
		if entry.kind != e.Kind {
			continue
		}
		if j.seen == nil {
			j.seen = map[actors.EventKind]int{}
		}
		j.seen[e.Kind]++
		switch {
		case j.seen[e.Kind] > burst:
		case e.Neighbor != "":
			j.Log.Info(entry.one, "neighbor", e.Neighbor, "radio", e.Radio)
		default:
			j.Log.Info(entry.one, "channel", e.Channel, "path", e.Path, "version", e.Version, "size", e.Size)
		}
	}
}

func (j *Journal) summarize() {
	for _, entry := range entries {
		if more := j.seen[entry.kind] - burst; more > 0 {
			j.Log.Info(entry.many, "count", more)
			j.seen[entry.kind] = burst // while the flood lasts, only count
		} else {
			delete(j.seen, entry.kind)
		}
	}
}

// Warning puts a warning event in a sentence.
func Warning(e actors.Event) string {
	for _, subject := range []string{e.Path, e.Channel, e.Radio} {
		if subject != "" {
			return subject + ": " + e.Detail
		}
	}
	return e.Detail
}
