package shares

import (
	"path/filepath"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/messages"
)

// Name returns the nth channel name for a path: its last part, then that with -2, -3
// and so on. What a channel's name cannot hold is replaced or cut off.
func Name(path string, n int) string {
	stem := norm.NFC.String(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r == '/' {
			return '_'
		}
		return r // Map gives U+FFFD for a byte that is not UTF-8
	}, filepath.Base(path)))
	suffix := ""
	if n > 1 {
		suffix = "-" + strconv.Itoa(n)
	}
	for stem != "" && messages.CheckChannelName(stem+suffix) != nil {
		_, last := utf8.DecodeLastRuneInString(stem)
		stem = stem[:len(stem)-last]
	}
	return stem + suffix
}

func isReserved(channel string) bool { return channel == trust.Channel }
