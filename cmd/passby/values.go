package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/feeds/mirror"
)

// A moment is a flag's date, or a span before now. Without a zone it is in UTC,
// so that publisher and subscriber mean the same by one date.
type moment time.Time

func (*moment) Type() string { return "date" }

func (m *moment) String() string {
	if t := time.Time(*m); !t.IsZero() {
		return t.UTC().Format(time.RFC3339)
	}
	return ""
}

func (m *moment) Set(text string) error {
	var ago span
	if text == "now" || ago.Set(text) == nil {
		*m = moment(time.Now().Add(-time.Duration(ago)).UTC().Truncate(time.Second))
		return nil
	}
	for _, layout := range []string{time.DateOnly, time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", "2006-01-02T15:04Z07:00"} {
		if t, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil && t.Unix() > 0 {
			*m = moment(t.UTC())
			return nil
		}
	}
	return errors.New("write a date after 1970 like 2025-03-01 or 2025-03-01T18:30:00+01:00, or now, or 30d for that long ago")
}

type order actors.Order

func (*order) Type() string     { return "order" }
func (o *order) String() string { return string(*o) }

func (o *order) Set(text string) error {
	if !slices.Contains([]actors.Order{actors.Newest, actors.Oldest, actors.Shuffled}, actors.Order(text)) {
		return errors.New("write newest, oldest or random")
	}
	*o = order(text)
	return nil
}

// A bounded is a flag's whole number.
type bounded struct {
	value       *int
	least, most int
}

func (bounded) Type() string     { return "number" }
func (b bounded) String() string { return strconv.Itoa(*b.value) }

func (b bounded) Set(text string) error {
	n, err := strconv.Atoi(text)
	if err != nil || n < b.least || n > b.most {
		return fmt.Errorf("write a whole number from %d to %d", b.least, b.most)
	}
	*b.value = n
	return nil
}

// An episodeCount is a flag's number of episodes, or "all".
type episodeCount int

func (*episodeCount) Type() string { return "number" }

func (c *episodeCount) String() string {
	if *c == mirror.All {
		return "all"
	}
	return strconv.Itoa(int(*c))
}

func (c *episodeCount) Set(text string) error {
	n, err := strconv.Atoi(text)
	if text == "all" {
		n = mirror.All
	} else if err != nil || n < 1 {
		return errors.New("write a number above 0, or all")
	}
	*c = episodeCount(n)
	return nil
}

// An optionalSize is a flag's size, which is nil until it is given.
type optionalSize struct{ bytes **int64 }

func (optionalSize) Type() string { return "size" }

func (a optionalSize) String() string {
	if *a.bytes == nil {
		return ""
	}
	return units.ExactSize(**a.bytes)
}

func (a optionalSize) Set(text string) error {
	bytes, err := units.ParseSize(text)
	*a.bytes = &bytes
	return err
}
