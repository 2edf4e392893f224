package pattern

import (
	"slices"
	"strings"
	"testing"
)

func TestMatch(t *testing.T) {
	paths := []string{"a.jpg", "maps", "x/maps/b.jpg", "x/c.txt", "é.txt"}
	for pattern, want := range map[string]string{
		"*.jpg":       "a.jpg x/maps/b.jpg",
		"/*.jpg":      "a.jpg",
		"./*.jpg":     "a.jpg",
		"maps":        "maps x/maps/b.jpg",
		"maps/":       "x/maps/b.jpg",
		"x/*":         "x/maps/b.jpg x/c.txt",
		"x/**/*.jpg":  "x/maps/b.jpg",
		"*.{jpg,png}": "a.jpg x/maps/b.jpg",
		"e\u0301*":    "é.txt",
	} {
		got := slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return !Match([]string{pattern}, path) })
		if strings.Join(got, " ") != want {
			t.Errorf("%s matches %q, want %s", pattern, got, want)
		}
	}
	for _, bad := range []string{"", "/", "[a", "{a,b"} {
		if Check([]string{"ok", bad}) == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}
