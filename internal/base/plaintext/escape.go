package plaintext

import (
	"fmt"
	"io"
	"unicode"
)

// Unsafe reports whether r could move a terminal's cursor, reorder the text around
// it, or make two names differ unseen. The joiners that scripts and emoji need are safe.
func Unsafe(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) ||
		r == '\u200b' || r == '\ufeff' || r >= '\u2060' && r <= '\u206f' || r >= '\ufff9' && r <= '\ufffb'
}

// An Escaper passes on JSON or quoted text, with \u escapes for the Unsafe
// characters that those let stand. Each Write must hold whole characters.
type Escaper struct{ W io.Writer }

func (e Escaper) Write(text []byte) (int, error) {
	escaped := make([]byte, 0, len(text))
	for _, r := range string(text) {
		if r > '~' && Unsafe(r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, r)
		} else {
			escaped = append(escaped, string(r)...)
		}
	}
	if _, err := e.W.Write(escaped); err != nil {
		return 0, err
	}
	return len(text), nil
}
