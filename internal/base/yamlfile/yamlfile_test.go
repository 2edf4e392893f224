package yamlfile

import (
	"strings"
	"testing"
)

func TestAValueThatNeedsQuotesIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"a: 1\nhttp: [::1]:8080\n":            "line 2: the value begins with a bracket",
		"hook: '/opt/my tools/run' --quiet\n": "line 1: the value begins with a bracket or a quote",
		"a: [1] # one\nb: \"2\"\r\nc\n":       `write one "key: value" a line`,
	} {
		if _, err := Pairs([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", text, err)
		}
	}
}
