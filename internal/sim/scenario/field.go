package scenario

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/passby-net/passby/internal/base/spelling"
	"github.com/passby-net/passby/internal/base/units"
)

// A field moves one value between a Scenario and text.
type field struct {
	Form   string // what a flag's help calls the value; "bool" for a switch
	isList bool
	get    func() string
	set    func(string) error
}

const listSeparator = ";"

func newField[T any](form string, at *T, format func(T) string, parse func(string) (T, error)) field {
	return field{Form: form, get: func() string { return format(*at) }, set: func(text string) error {
		value, err := parse(text)
		if err == nil {
			*at = value
		}
		return err
	}}
}

func text[T ~string](at *T, form string) field {
	return newField(form, at, func(t T) string { return string(t) }, func(s string) (T, error) { return T(s), nil })
}

func choice[T ~string](at *T, choices ...T) field {
	return newField("name", at, func(c T) string { return string(c) }, func(text string) (T, error) {
		if c := T(strings.ReplaceAll(strings.ToLower(text), "_", "-")); slices.Contains(choices, c) {
			return c, nil
		}
		return "", spelling.NotAmong(text, choices)
	})
}

func boolean(at *bool) field { return newField("bool", at, strconv.FormatBool, spelling.ParseBool) }

func seed(at *uint64) field {
	return newField("number", at, func(n uint64) string { return strconv.FormatUint(n, 10) }, func(text string) (uint64, error) {
		n, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return 0, fmt.Errorf("%q is not a whole number from 0 up", text)
		}
		return n, nil
	})
}

func number(at *int, least, most int) field {
	return newField("number", at, strconv.Itoa, func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < least || n > most {
			return 0, fmt.Errorf("%q is not a whole number from %d to %d", text, least, most)
		}
		return n, nil
	})
}

func formatFloat(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

// A unit is a suffix, and how many of it make one. Of two suffixes that end alike, the longer comes first.
type unit struct {
	suffix string
	per    float64
}

// parseFloat refuses a decimal comma, which may as well mark thousands.
func parseFloat(text string, least, most float64, known ...unit) (float64, bool) {
	per := 1.0
	for _, u := range known {
		if rest, found := strings.CutSuffix(text, u.suffix); found {
			text, per = rest, u.per
			break
		}
	}
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	x /= per
	return math.Abs(x), err == nil && x >= least && x <= most // -0 is 0
}

func decimal(at *float64, least, most float64) field {
	return newField("number", at, formatFloat, func(text string) (float64, error) {
		if x, ok := parseFloat(text, least, most); ok {
			return x, nil
		}
		return 0, fmt.Errorf("%q is not a number from %s to %s", text, formatFloat(least), formatFloat(most))
	})
}

func share(at *float64) field {
	return newField("share", at, formatFloat, func(text string) (float64, error) {
		if x, ok := parseFloat(text, 0, 1, unit{"%", 100}); ok {
			return x, nil
		}
		return 0, fmt.Errorf("%q is not a share from 0 to 1: write it like 0.3 or 30%%", text)
	})
}

func parseMetres(text string, least float64) (float64, error) {
	if x, ok := parseFloat(text, least, maxMetres, unit{"km", 0.001}, unit{"m", 1}); ok {
		return x, nil
	}
	return 0, fmt.Errorf("%q is not a length from %s m to %d km: write it like 150, 2.5m or 3km", text, formatFloat(least), maxMetres/1000)
}

func metres(at *float64, least float64) field {
	return newField("metres", at, formatFloat, func(text string) (float64, error) { return parseMetres(text, least) })
}

func area(width, height *float64) field {
	get := func() string {
		if *width == *height {
			return formatFloat(*width)
		}
		return formatFloat(*width) + "x" + formatFloat(*height)
	}
	return field{Form: "metres", get: get, set: func(text string) error {
		across, along, both := strings.Cut(strings.NewReplacer("×", "x", "X", "x").Replace(text), "x")
		if !both {
			along = across
		}
		w, err := parseMetres(strings.TrimSpace(across), 1)
		if err != nil {
			return err
		}
		h, err := parseMetres(strings.TrimSpace(along), 1)
		if err == nil {
			*width, *height = w, h
		}
		return err
	}}
}

func size[T int | int64](at *T, least, most int64) field {
	return newField("size", at, func(n T) string { return units.ExactSize(int64(n)) }, func(text string) (T, error) {
		n, err := units.ParseSize(text)
		if err == nil && (n < least || n > most) {
			err = fmt.Errorf("%q is not from %s to %s", text, units.ExactSize(least), units.ExactSize(most))
		}
		return T(n), err
	})
}

func rate(at *int64, optional bool) field {
	format := func(n int64) string {
		if n == 0 {
			return "0"
		}
		return units.ExactSize(n) + "/s"
	}
	return newField("rate", at, format, func(text string) (int64, error) {
		if optional && text == "0" {
			return 0, nil
		}
		n, err := units.ParseRate(text)
		if err == nil && n > maxRate {
			err = fmt.Errorf("%q is over %s", text, format(maxRate))
		}
		return n, err
	})
}

func parseTime(text string, least, most time.Duration) (time.Duration, error) {
	d, err := units.ParseDuration(text)
	if err == nil && (d < least || d > most) {
		err = fmt.Errorf("%q is not from %s to %s", text, units.Duration(least), units.Duration(most))
	}
	return d, err
}

func duration(at *time.Duration, least, most time.Duration) field {
	return newField("time", at, units.Duration, func(text string) (time.Duration, error) { return parseTime(text, least, most) })
}
