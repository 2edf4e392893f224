// Package progress tells people what a node is doing: bars on a terminal, plain
// lines elsewhere, and a log that does not flood. It changes nothing at a node.
package progress

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/base/plaintext"
)

// Printable escapes what is unsafe or not UTF-8 in text, which may be another node's.
func Printable(text string) string {
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if plaintext.Unsafe(r) || r == utf8.RuneError && size == 1 {
			out.WriteString(strings.Trim(strconv.QuoteToASCII(text[:size]), `"`))
		} else {
			out.WriteString(text[:size])
		}
		text = text[size:]
	}
	return out.String()
}

// Sentence prepares a node's message for a terminal: Printable, with its advice in the command line's words.
func Sentence(message string) string { return Printable(advice.ForCommandLine(message)) }

// Count prints a number of things: 1 file, 2,048 files.
func Count(n int, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return fmt.Sprintf("%s %s", humanize.Comma(int64(n)), thing)
}
