package config

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/passby-net/passby/internal/base/spelling"
)

// The fields of settings that only `passby run` acts on.

var hostName = regexp.MustCompile(`^[\w-]+(\.[\w-]+)*\.?$`)

func hostNames(at func(*Config) *[]string) field {
	return field{
		form:   "names",
		isList: true,
		get:    func(c *Config) string { return strings.Join(*at(c), ",") },
		set: func(c *Config, text string) error {
			names := items(strings.ReplaceAll(text, ",", listSeparator))
			for _, name := range names {
				if !hostName.MatchString(name) {
					return fmt.Errorf("%q is not a host name: write it like pi.example.org, without http:// or a port", name)
				}
			}
			*at(c) = names
			return nil
		},
	}
}

func command(at func(*Config) *string) field {
	f := spec(at)
	f.form = "command"
	return f
}

func logFormat(isJSON func(*Config) *bool) field {
	names := map[bool]string{false: "text", true: "json"}
	return newField("format", isJSON, func(b bool) string { return names[b] }, func(text string) (bool, error) {
		if lower := strings.ToLower(text); lower == names[false] || lower == names[true] {
			return lower == names[true], nil
		}
		return false, spelling.NotAmong(text, []string{names[false], names[true]})
	})
}
