package progress

import (
	"fmt"
	"time"

	"github.com/passby-net/passby/internal/base/units"
)

const (
	sampleInterval = 50 * time.Millisecond
	// speedWindow is short, since contacts are short.
	speedWindow = 3 * time.Second
)

// A State is how far a job has got. The totals are 0 while they are not known.
type State struct {
	Files, TotalFiles int
	Bytes, TotalBytes int64
}

func (s State) String() string {
	if s.TotalFiles == 0 {
		return fmt.Sprintf("%s, %s", units.Size(s.Bytes), Count(s.Files, "file"))
	}
	return fmt.Sprintf("%s of %s, %d/%d files", units.Size(s.Bytes), units.Size(s.TotalBytes), s.Files, s.TotalFiles)
}

func (s State) describe(rate int64) string {
	text := s.String()
	if rate > 0 {
		text += ", " + units.Rate(rate)
	}
	if missing := s.TotalBytes - s.Bytes; rate > 0 && missing > 0 {
		const year = 365 * 24 * 60 * 60
		text += ", " + units.Duration(time.Duration(min((missing+rate-1)/rate, year))*time.Second) + " left"
	}
	return text
}

// speed measures bytes a second over the last speedWindow.
type speed struct{ samples []sample }

type sample struct {
	at    time.Time
	bytes int64
}

func (s *speed) at(now time.Time, bytes int64) int64 {
	// The time before anything moved is not part of the rate.
	if len(s.samples) == 0 || bytes <= s.samples[0].bytes {
		s.samples = append(s.samples[:0], sample{now, bytes})
		return 0
	}
	if now.Sub(s.samples[len(s.samples)-1].at) >= sampleInterval {
		s.samples = append(s.samples, sample{now, bytes})
	}
	for len(s.samples) > 2 && now.Sub(s.samples[1].at) >= speedWindow {
		s.samples = s.samples[1:]
	}
	first := s.samples[0]
	return int64(float64(bytes-first.bytes) / max(now.Sub(first.at), sampleInterval).Seconds())
}
