package config

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/passby-net/passby/internal/spelling"
)

// The fields of settings that only `passby run` acts on.

var hostName = regexp.MustCompile(`^[\w-]+(\.[\w-]+)*\.?$`)

func hostNames(at func(*Config) *string) field {
	return newField("names", at, func(s string) string { return s }, func(text string) (string, error) {
		for name := range strings.SplitSeq(text, ",") {
			if name = strings.TrimSpace(name); text != "" && !hostName.MatchString(name) {
				return "", fmt.Errorf("%q is not a host name: write it like pi.example.org, without http:// or a port", name)
			}
		}
		return text, nil
	})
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
