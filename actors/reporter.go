package actors

import (
	"context"
	"log/slog"
	"time"
)

// A reporter is how actors tell the user what happens: by log, event and counter.
type reporter struct {
	log      *slog.Logger
	events   hub
	counters counters
	life     context.Context // ends when the node closes; errors after that are not reported
}

// warn tells the user, by log and by event.
func (r *reporter) warn(e Event) {
	e.Kind = Warning
	log := r.log
	for _, attr := range [...][2]string{{"channel", e.Channel}, {"path", e.Path}, {"radio", e.Radio}} {
		if attr[1] != "" {
			log = log.With(attr[0], attr[1])
		}
	}
	log.Warn(e.Detail)
	r.events.emit(e)
}

// A rateLimitedLog warns of one lasting trouble at most once a minute.
type rateLimitedLog struct{ at time.Time }

func (l *rateLimitedLog) warn(r *reporter, e Event) {
	if e.Time.Sub(l.at) >= time.Minute {
		l.at = e.Time
		r.warn(e)
	}
}
