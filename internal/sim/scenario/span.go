package scenario

import (
	"fmt"
	"strings"
	"time"

	"github.com/passby-net/passby/internal/base/units"
)

// parseSpan reads "a-b", or one value for both ends.
func parseSpan[T float64 | time.Duration](text string, parse func(string) (T, error)) (s Span[T], err error) {
	low, high := cutSpan(text)
	if s.Min, err = parse(low); err != nil {
		return s, err
	}
	if s.Max, err = parse(high); err == nil && s.Max < s.Min {
		err = fmt.Errorf("%q runs backwards: put the lesser first", text)
	}
	return s, err
}

func cutSpan(text string) (low, high string) {
	low, high, both := strings.Cut(strings.ReplaceAll(text, "–", "-"), "-")
	if !both || low == "" {
		low, high = text, text
	}
	return strings.TrimSpace(low), strings.TrimSpace(high)
}

func formatSpan[T float64 | time.Duration](s Span[T], format func(T) string) string {
	if s.Min == s.Max {
		return format(s.Min)
	}
	return format(s.Min) + "-" + format(s.Max)
}

func speeds(at *Span[float64]) field {
	return newField("speed", at, func(s Span[float64]) string { return formatSpan(s, formatFloat) }, func(text string) (Span[float64], error) {
		if text == "0" {
			return Span[float64]{}, nil
		}
		bare := 1.0
		if strings.HasSuffix(text, "km/h") { // 30-50km/h gives the unit of both ends
			bare = 3.6
		}
		return parseSpan(text, func(end string) (float64, error) {
			if x, ok := parseFloat(end, minSpeed, maxSpeed, unit{"km/h", 3.6}, unit{"m/s", 1}, unit{"", bare}); ok {
				return x, nil
			}
			return 0, fmt.Errorf("%q is not a speed from %g to %d m/s: write it like 1.2, 0.5-1.5 or 30-50km/h", text, minSpeed, maxSpeed)
		})
	})
}

func formatTimes(s Span[time.Duration]) string { return formatSpan(s, units.Duration) }

func parseTimes(text string) (Span[time.Duration], error) {
	return parseSpan(text, func(end string) (time.Duration, error) { return parseTime(end, 0, maxDuration) })
}

func times(at *Span[time.Duration]) field { return newField("times", at, formatTimes, parseTimes) }

func windows(at *[]Span[time.Duration]) field {
	format := func(all []Span[time.Duration]) string {
		texts := make([]string, len(all))
		for i, w := range all {
			texts[i] = formatTimes(w)
		}
		return strings.Join(texts, listSeparator)
	}
	f := newField("times", at, format, func(text string) (all []Span[time.Duration], err error) {
		for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ';' || r == ',' }) {
			w, err := parseTimes(strings.TrimSpace(item))
			switch {
			case err != nil:
				return nil, err
			case w.Min == w.Max:
				return nil, fmt.Errorf("%q has no length: give its start and its end, as in 1m-5m", item)
			case len(all) > 0 && w.Min <= all[len(all)-1].Max:
				return nil, fmt.Errorf("%q begins before the one before it has ended: put them in order, or join them", item)
			}
			all = append(all, w)
		}
		return all, nil
	})
	f.isList = true
	return f
}
