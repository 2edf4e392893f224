// Package faultspec reads the text of --fault, which names faults of both
// radios and actors.
package faultspec

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/radio/fault"
)

// A Spec is the faults of a node's radios, and of its actors.
type Spec struct {
	fault.Spec
	// Crash is the chance that an actor panics at a message, and Actor limits that to one kind.
	Crash float64
	Actor string
	// HasSeed says that Seed was chosen, even if it is 0.
	HasSeed bool
}

const (
	// maxTime keeps sums of times far from overflow.
	maxTime = 24 * time.Hour
	// maxQueue is all the frames that a faulty radio holds.
	maxQueue = 1 << 16
)

// Parse reads a spec such as loss=0.3,delay=20ms,seed=7. The empty one is the zero Spec.
func Parse(text string) (Spec, error) {
	var s Spec
	if strings.TrimSpace(text) == "" {
		return s, nil
	}
	err := s.parse(text)
	if err == nil {
		err = s.check()
	}
	if err != nil {
		return Spec{}, fmt.Errorf("fault %q: %w", text, err)
	}
	return s, nil
}

func (s *Spec) parse(text string) error {
	options := map[string]func(string) error{
		"loss":      into(&s.Loss, parseChance),
		"burst":     into(&s.Burst, parseBurst),
		"delay":     into(&s.Delay, parseTime),
		"jitter":    into(&s.Jitter, parseTime),
		"reorder":   into(&s.Reorder, parseChance),
		"duplicate": into(&s.Duplicate, parseChance),
		"corrupt":   into(&s.Corrupt, parseChance),
		"rate":      into(&s.Rate, units.ParseRate),
		"queue":     into(&s.Queue, parseQueue),
		"on":        into(&s.On, parseTime),
		"off":       into(&s.Off, parseTime),
		"crash":     into(&s.Crash, parseChance),
		"actor":     func(name string) error { s.Actor = strings.ToLower(name); return nil },
		"seed":      into(&s.Seed, parseSeed),
	}
	seen := map[string]bool{}
	for part := range strings.SplitSeq(text, ",") {
		name, value, _ := strings.Cut(part, "=")
		name = strings.ToLower(strings.TrimSpace(name))
		set, ok := options[name]
		if !ok {
			return fmt.Errorf("unknown option %q: write them like loss=0.3,delay=20ms, from %v",
				name, slices.Sorted(maps.Keys(options)))
		}
		if seen[name] {
			return fmt.Errorf("%s is given twice: keep one", name)
		}
		seen[name] = true
		if err := set(strings.TrimSpace(value)); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	s.HasSeed = seen["seed"]
	return nil
}

func (s *Spec) check() error {
	switch {
	case s.Burst > 0 && s.Loss == 0:
		return errors.New("burst shapes the loss: give loss too, as in loss=0.1,burst=5")
	case s.Burst > 0 && s.Loss > s.Burst/(s.Burst+1):
		return fmt.Errorf("bursts of %g frames cannot lose more than %.3g of all: raise burst, or lower loss", s.Burst, s.Burst/(s.Burst+1))
	case s.Queue > 0 && s.Rate == 0:
		return errors.New("queue belongs to a bottleneck: give rate too, as in rate=6Mbit/s,queue=64")
	case s.Actor != "" && s.Crash == 0:
		return errors.New("actor says which actors crash: give crash too, as in crash=0.001,actor=transfer")
	case (s.On > 0) != (s.Off > 0):
		return errors.New("on and off go together, as in on=2s,off=10s")
	}
	return nil
}

func into[T float64 | int | int64 | uint64 | time.Duration](field *T, parse func(string) (T, error)) func(string) error {
	return func(text string) (err error) {
		*field, err = parse(text)
		return err
	}
}

func parseChance(text string) (float64, error) {
	number, isPercent := strings.CutSuffix(text, "%")
	p, err := strconv.ParseFloat(number, 64)
	if isPercent {
		p /= 100
	}
	if err == nil && p >= 0 && p <= 1 {
		return p, nil
	}
	return 0, fmt.Errorf("%q is not a chance from 0 to 1: write it like 0.3 or 30%%", text)
}

func parseBurst(text string) (float64, error) {
	if n, err := strconv.ParseFloat(text, 64); err == nil && n >= 1 && n <= 1e6 {
		return n, nil
	}
	return 0, fmt.Errorf("%q is not a number of frames from 1 to 1000000", text)
}

func parseQueue(text string) (int, error) {
	if n, err := strconv.Atoi(text); err == nil && n >= 1 && n <= maxQueue {
		return n, nil
	}
	return 0, fmt.Errorf("%q is not a number of frames from 1 to %d", text, maxQueue)
}

func parseTime(text string) (time.Duration, error) {
	d, err := units.ParseDuration(text)
	if d > maxTime {
		return 0, fmt.Errorf("%q is too long: the most is %s", text, units.Duration(maxTime))
	}
	return d, err
}

func parseSeed(text string) (uint64, error) {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not a whole number from 0 up", text)
	}
	return n, nil
}
