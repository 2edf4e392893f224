package spelling

import "testing"

func TestNearest(t *testing.T) {
	names := []string{"way", "hook_timeout", "hook", "log_level"}
	for word, want := range map[string]string{"wya": "way", "hoo": "hook", "log": "log_level", "loglevel": "log_level"} {
		if got, _ := Nearest(word, names); got != want {
			t.Errorf("%q gives %q, not %q", word, got, want)
		}
	}
}
