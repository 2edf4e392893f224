package export

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/passby-net/passby/messages"
)

const (
	// stepFiles bounds the files made durable together, so that the first does not wait long.
	stepFiles = 256
	// A file that failed is tried again after firstRetry, and then less and less often.
	firstRetry = time.Second
	maxRetry   = 30 * time.Second
	// While no try gets as far as writing, as on a full disk, tries cost little, and
	// the pause grows only to cheapRetry, or to retryPerFile for each failed file.
	cheapRetry   = 2 * time.Second
	retryPerFile = 50 * time.Millisecond
	// pollTime is how often a folder in trouble is looked at, for its drive's return.
	pollTime = time.Second
	// The rest between scans grows with the number of files, so that scanning takes
	// a small share of the time. It is shorter while somebody asks about the folder.
	minRest          = time.Minute
	idleRestPerFile  = 10 * time.Millisecond
	askedRestPerFile = 2 * time.Millisecond
	// namedFailures is how many files a Status names.
	namedFailures = 5
)

// Retrying begins each sentence about files that have failed.
const Retrying = "cannot export, and will keep trying: "

// A Status says how an export stands.
type Status struct {
	Busy    bool   // files are on their way to the folder
	Paused  bool   // the folder cannot be used
	Trouble string // what holds up the folder, or some of its files
}

// PausedBy returns the Status of an export whose folder cannot be used.
func PausedBy(err error) Status {
	return Status{Paused: true, Trouble: "the export is paused: " + err.Error()}
}

// A Schedule decides which files an Exporter looks at next: new ones, those that
// failed, and from time to time all, since the user or the drive may have changed them.
type Schedule struct {
	exporter *Exporter
	queued   []messages.FileID
	paused   error

	failed    map[messages.FileID]Outcome
	trouble   string // describes failed; empty if that has changed since
	retry     time.Duration
	retryAt   time.Time
	wasted    bool              // a failed file was written since the pause was last set
	unscanned []messages.FileID // the rest of the scan that is under way
	scanDue   bool
	suspect   bool // that scan is likely to find work, so the export is busy until it ends
	epoch     int  // the exporter's, at the last scan
	files     int  // in the last scan
	scannedAt time.Time
	// falseAlarms has when each changed folder last started a scan, unless that found work.
	// It keeps a user's own files there from causing one scan after another.
	falseAlarms map[string]time.Time
}

// NewSchedule returns a Schedule that begins with a scan.
func NewSchedule(e *Exporter) *Schedule {
	return &Schedule{exporter: e, failed: map[messages.FileID]Outcome{}}
}

// Add queues files that have changed in the store.
func (s *Schedule) Add(ids []messages.FileID) { s.queued = append(s.queued, ids...) }

// Missing queues files that were not found in the folder, unless it is known why.
func (s *Schedule) Missing(ids []messages.FileID) {
	if len(s.queued) > stepFiles || s.suspect { // they are on their way, or the scan will find them
		return
	}
	for _, id := range ids {
		if _, failed := s.failed[id]; !failed {
			s.queued = append(s.queued, id)
		}
	}
}

// Asked says that somebody wants to know whether all is exported. Unless the scan
// is to start at once, it starts if a folder has changed or the last scan is old.
func (s *Schedule) Asked(now time.Time, atOnce bool) {
	rest := max(time.Duration(s.files)*askedRestPerFile, pollTime)
	if atOnce {
		s.scanDue = true
		return
	}
	if s.falseAlarms == nil {
		s.falseAlarms = map[string]time.Time{}
	}
	maps.DeleteFunc(s.falseAlarms, func(_ string, at time.Time) bool { return now.Sub(at) >= rest })
	for _, folder := range s.exporter.stamps.changed() {
		if _, paced := s.falseAlarms[folder]; !paced {
			s.scanDue, s.suspect, s.falseAlarms[folder] = true, true, now
		}
	}
	s.scanDue = s.scanDue || len(s.unscanned) == 0 && now.Sub(s.scannedAt) >= rest
}

// Step checks the folder, and exports one batch.
func (s *Schedule) Step(ctx context.Context, clock func() time.Time) []Outcome {
	now := clock()
	if !s.retryAt.IsZero() && !now.Before(s.retryAt) {
		s.retryAt = time.Time{}
		s.Add(slices.Sorted(maps.Keys(s.failed)))
	}
	ids, scanning := s.take()
	outcomes, err := s.exporter.Export(ctx, ids)
	now = clock()
	if scanning {
		s.scannedAt = now
	}
	for _, o := range outcomes {
		s.note(now, o)
		if scanning && o.Action != Unchanged && o.Action != Failed {
			s.suspect, s.falseAlarms = true, nil
		}
	}
	if err == nil {
		err = s.scanIfDue(now)
	}
	s.paused = nil
	if err != nil { // a scan follows the pause, and finds all of this again
		*s = Schedule{exporter: s.exporter, paused: err, failed: map[messages.FileID]Outcome{}}
	}
	s.suspect = s.suspect && len(s.unscanned) > 0
	return outcomes
}

// take returns the next batch, and whether it is part of a scan.
func (s *Schedule) take() (ids []messages.FileID, scanning bool) {
	from := &s.queued
	if len(s.queued) == 0 && len(s.unscanned) > 0 {
		from, scanning = &s.unscanned, true
	}
	n := min(len(*from), stepFiles)
	ids = slices.Compact(slices.Sorted(slices.Values((*from)[:n])))
	*from = (*from)[n:]
	if len(*from) == 0 {
		*from = nil
	}
	return ids, scanning
}

func (s *Schedule) note(now time.Time, o Outcome) {
	if _, failed := s.failed[o.File]; failed || o.Err != nil {
		s.trouble = ""
	}
	delete(s.failed, o.File)
	if o.Err != nil {
		s.failed[o.File], s.wasted = o, s.wasted || o.staged
	}
	switch {
	case len(s.failed) == 0:
		s.retry, s.retryAt, s.wasted = 0, time.Time{}, false
	case o.Err != nil && s.retryAt.IsZero():
		s.retry = min(max(2*s.retry, firstRetry), maxRetry)
		if !s.wasted {
			s.retry = min(s.retry, max(cheapRetry, time.Duration(len(s.failed))*retryPerFile))
		}
		s.retryAt, s.wasted = now.Add(s.retry), false
	}
}

func (s *Schedule) scanIfDue(now time.Time) (err error) {
	replaced := s.epoch != s.exporter.Epoch()
	if !replaced && !s.scanDue && (len(s.unscanned) > 0 || now.Before(s.scanAt())) {
		return nil
	}
	clear(s.exporter.stamps)
	s.unscanned, err = s.exporter.Files()
	s.epoch, s.files, s.scannedAt = s.exporter.Epoch(), len(s.unscanned), now
	s.scanDue, s.suspect = false, s.suspect || replaced
	return err
}

func (s *Schedule) scanAt() time.Time {
	return s.scannedAt.Add(max(time.Duration(s.files)*idleRestPerFile, minRest))
}

// HasWork reports whether files wait for a Step.
func (s *Schedule) HasWork() bool { return len(s.queued)+len(s.unscanned) > 0 }

// Next returns the time of the next Step.
func (s *Schedule) Next(now time.Time) time.Time {
	switch {
	case s.HasWork():
		return now
	case s.paused != nil || len(s.failed) > 0:
		return now.Add(pollTime)
	}
	return s.scanAt()
}

// Status says how the export stands after the last Step.
func (s *Schedule) Status() Status {
	if s.paused != nil {
		return PausedBy(s.paused)
	}
	if s.trouble == "" && len(s.failed) > 0 {
		s.trouble = describeFailures(s.failed)
	}
	return Status{Busy: len(s.queued) > 0 || s.suspect, Trouble: s.trouble}
}

func describeFailures(failed map[messages.FileID]Outcome) string {
	var first []Outcome // by path
	for _, o := range failed {
		i, _ := slices.BinarySearchFunc(first, o, func(a, b Outcome) int { return strings.Compare(a.Path, b.Path) })
		if i < namedFailures {
			first = slices.Insert(first[:min(len(first), namedFailures-1)], i, o)
		}
	}
	var named []string
	for _, o := range first {
		named = append(named, o.Err.Error())
	}
	if more := len(failed) - len(first); more > 0 {
		named = append(named, fmt.Sprintf("and %d more", more))
	}
	return Retrying + strings.Join(named, "; ")
}
