// Package spelling matches the words that people type with those that are
// known, and suggests the nearest. It imports nothing else of passby.
package spelling

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Nearest returns the name that the fewest edits turn word into. If even
// that name is unlike word, it returns a name that begins with word.
func Nearest(word string, names []string) (name string, edits int) {
	edits = math.MaxInt
	for _, each := range names {
		if n := distance(word, each); n < edits {
			name, edits = each, n
		}
	}
	if i := slices.IndexFunc(names, func(each string) bool { return strings.HasPrefix(each, word) }); i >= 0 && edits > len(word)/2 {
		return names[i], distance(word, names[i])
	}
	return name, edits
}

// distance counts letters added, dropped, changed or swapped with the next.
func distance(a, b string) int {
	before, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		before, last, row = last, row, before
		row[0] = i + 1
		for j := range len(b) {
			changed := last[j]
			if a[i] != b[j] {
				changed++
			}
			row[j+1] = min(changed, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], before[j-1]+1)
			}
		}
	}
	return row[len(b)]
}

// NotAmong returns the error for text that is none of the choices.
func NotAmong[T ~string](text string, choices []T) error {
	names := make([]string, len(choices))
	for i, c := range choices {
		names[i] = string(c)
	}
	hint := ""
	if name, edits := Nearest(strings.ToLower(text), names); edits <= len(text)/2 {
		hint = fmt.Sprintf("; did you mean %s?", name)
	}
	return fmt.Errorf("%q is not one of %s%s", text, strings.Join(names, ", "), hint)
}

// ParseBool reads the usual words for true and false.
func ParseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, NotAmong(text, []string{"true", "false"})
}
