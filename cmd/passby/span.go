package main

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/passby-net/passby/internal/base/units"
)

// A span is a flag's length of time, which may begin with whole days: 90d, 1d12h.
type span time.Duration

const (
	day     = 24 * time.Hour
	maxSpan = 100 * 365 * day
)

func (*span) Type() string { return "time" }

func (s *span) String() string {
	if d := time.Duration(*s); d != 0 {
		return units.Duration(d)
	}
	return ""
}

func (s *span) Set(text string) (err error) {
	var days uint64
	var rest time.Duration
	before, after, hasDays := strings.Cut(text, "d")
	if hasDays {
		days, err = strconv.ParseUint(strings.TrimSpace(before), 10, 16)
		after = cmp.Or(after, "0s")
	} else {
		after = text
	}
	if err == nil {
		rest, err = units.ParseDuration(after)
	}
	total := time.Duration(days)*day + min(rest, maxSpan+1)
	if err != nil || total == 0 || total > maxSpan {
		return fmt.Errorf("%q is not a time above 0 and within 100 years: write it like 30s, 1h30m or 90d", text)
	}
	*s = span(total)
	return nil
}

// limit returns a context that ends after the span, if there is one.
func (s *span) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	if *s == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeoutCause(ctx, time.Duration(*s), fmt.Errorf("timed out after %s", s.String()))
}
