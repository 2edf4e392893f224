// Package pattern matches paths in a channel against a subscription's patterns.
// It does no I/O.
package pattern

import (
	"fmt"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/unicode/norm"
)

// Check names the first pattern that is not well formed.
func Check(patterns []string) error {
	for _, p := range patterns {
		if strings.Trim(p, "/") == "" || !doublestar.ValidatePattern(p) {
			return fmt.Errorf("pattern %q is empty or has an unclosed bracket or brace; examples are *.jpg, maps/ and maps/**/*.png", p)
		}
	}
	return nil
}

// Match reports whether any pattern matches path, as in .gitignore: a pattern without
// a slash inside matches a name at any depth, and a pattern that matches a folder
// matches all below it.
func Match(patterns []string, path string) bool {
	for _, p := range patterns {
		p, folderOnly := strings.CutSuffix(norm.NFC.String(p), "/")
		if !strings.Contains(p, "/") {
			p = "**/" + p
		}
		p = strings.TrimPrefix(strings.TrimPrefix(p, "./"), "/")
		if doublestar.MatchUnvalidated(p+"/**/*", path) || !folderOnly && doublestar.MatchUnvalidated(p, path) {
			return true
		}
	}
	return false
}
