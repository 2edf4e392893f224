package config

import (
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/passby-net/passby/internal/base/spelling"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/messages"
)

// A field moves one setting between a Config and text. Every source is read as
// text, so a value means the same in the file, a variable and a flag.
type field struct {
	form   string // what a flag's help calls the value
	isList bool
	get    func(*Config) string
	set    func(*Config, string) error
}

// listSeparator is neither a comma, which specs hold, nor a space, which the
// names of Windows interfaces do.
const listSeparator = ";"

func newField[T comparable](form string, at func(*Config) *T, format func(T) string, parse func(string) (T, error)) field {
	return field{
		form: form,
		get:  func(c *Config) string { return format(*at(c)) },
		set: func(c *Config, text string) error {
			value, err := parse(strings.TrimSpace(text))
			if err == nil {
				*at(c) = value
			}
			return err
		},
	}
}

func specs(at func(*Config) *[]string) field {
	return field{
		form:   "spec",
		isList: true,
		get:    func(c *Config) string { return strings.Join(*at(c), listSeparator) },
		set: func(c *Config, text string) error {
			*at(c) = items(text)
			return nil
		},
	}
}

func items(list string) (all []string) {
	for item := range strings.SplitSeq(list, listSeparator) {
		if item = strings.TrimSpace(item); item != "" {
			all = append(all, item)
		}
	}
	return all
}

func spec(at func(*Config) *string) field {
	return newField("spec", at, func(s string) string { return s }, func(s string) (string, error) { return s, nil })
}

func path(at func(*Config) *string) field {
	f := spec(at)
	f.form = "file"
	return f
}

func number(at func(*Config) *int, least, most int) field {
	return newField("number", at, strconv.Itoa, func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < least || n > most {
			return 0, fmt.Errorf("%q is not a whole number from %d to %d", text, least, most)
		}
		return n, nil
	})
}

func duration(at func(*Config) *time.Duration, least, most time.Duration) field {
	return newField("time", at, units.Duration, func(text string) (time.Duration, error) {
		d, err := units.ParseDuration(text)
		if err == nil && (d < least || d > most) {
			err = fmt.Errorf("%q is not from %s to %s", text, units.Duration(least), units.Duration(most))
		}
		return d, err
	})
}

func size(at func(*Config) *int64) field {
	return newField("size", at, units.ExactSize, units.ParseSize)
}

func address(at func(*Config) *string) field {
	return newField("address", at, func(s string) string { return s }, func(text string) (string, error) {
		port := text
		if _, after, err := net.SplitHostPort(text); err == nil {
			port = after
		}
		if _, err := strconv.ParseUint(port, 10, 16); err != nil && text != "" {
			return "", fmt.Errorf("%q is not an address: write a port, or HOST:PORT, like 8080 or 0.0.0.0:8080", text)
		}
		return text, nil
	})
}

func chunkSize(at func(*Config) *int) field {
	format := func(n int) string { return units.ExactSize(int64(n)) }
	return newField("size", at, format, func(text string) (int, error) {
		n, err := units.ParseSize(text)
		if err == nil && n != 0 && (n < messages.MinChunkSize || n > messages.MaxChunkSize) {
			err = fmt.Errorf("%q is not from %s to %s, or 0 for automatic",
				text, format(messages.MinChunkSize), format(messages.MaxChunkSize))
		}
		return int(n), err
	})
}

func boolean(at func(*Config) *bool) field {
	return newField("bool", at, strconv.FormatBool, spelling.ParseBool)
}

func choice[T ~string](at func(*Config) *T, choices ...T) field {
	names := make([]string, len(choices))
	for i, c := range choices {
		names[i] = string(c)
	}
	return newField("name", at, func(c T) string { return string(c) }, func(text string) (T, error) {
		i := slices.Index(names, strings.ToLower(text))
		if i < 0 {
			return "", spelling.NotAmong(text, names)
		}
		return choices[i], nil
	})
}

func level(at func(*Config) *slog.Level) field {
	format := func(l slog.Level) string { return strings.ToLower(l.String()) }
	return newField("level", at, format, func(text string) (slog.Level, error) {
		var l slog.Level
		if l.UnmarshalText([]byte(text)) != nil {
			return 0, spelling.NotAmong(text, []string{"debug", "info", "warn", "error"})
		}
		return l, nil
	})
}
