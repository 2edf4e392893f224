package export

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
)

const (
	// Most disks take names of 255 bytes; eCryptfs stops at 143.
	usualNameLimit = 255
	shortNameLimit = 100
	// What follows a dot is an extension only up to this length.
	extensionLimit = 16
)

var (
	// Windows takes these for devices, whatever extension follows.
	devicePattern = regexp.MustCompile(`(?i)^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)`)
)

func tempPrefix(channel messages.ChannelTag) string {
	return fmt.Sprintf(".passby-%016x-", uint64(channel))
}

func newTempName(channel messages.ChannelTag) string {
	return tempPrefix(channel) + rand.Text()[:12] + ".tmp"
}

// fold gives equal results for names that some disk takes for the same.
func fold(name string) string {
	parts := strings.Split(name, "/")
	for i, part := range parts {
		parts[i] = strings.TrimRight(part, ". ")
	}
	return cases.Fold().String(norm.NFKC.String(strings.Join(parts, "/")))
}

func splitExtension(name string) (stem, extension string) {
	extension = path.Ext(name)
	if extension == name || len(extension) > extensionLimit {
		extension = ""
	}
	return name[:len(name)-len(extension)], extension
}

// aside returns the nth choice for a name: a.txt, a.passby.txt, a.passby-2.txt ...
func aside(name string, n int) string {
	stem, extension := splitExtension(name)
	switch n {
	case 0:
		return name
	case 1:
		return stem + ".passby" + extension
	}
	return fmt.Sprintf("%s.passby-%d%s", stem, n, extension)
}

// spellings lists ways to write one name, each for a stricter disk than the last.
func spellings(name string) []string {
	if ondisk.IsTemp(name) { // it would be swept away
		name = "%2E" + name[1:]
	}
	escaped := escape(name, false)
	return slices.Compact([]string{
		name, shorten(name, usualNameLimit), shorten(escaped, usualNameLimit), shorten(escape(name, true), shortNameLimit),
	})
}

// escape writes as %XX the bytes that Windows and FAT refuse, and if asked all beyond ASCII.
func escape(name string, asciiOnly bool) string {
	var b strings.Builder
	for i, c := range []byte(name) {
		if c < ' ' || strings.IndexByte(`<>:"\|?*`, c) >= 0 || asciiOnly && c >= utf8.RuneSelf ||
			i == len(name)-1 && (c == '.' || c == ' ') || i == 0 && devicePattern.MatchString(name) {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}

// shorten keeps the start and the extension, and a hash to tell long names apart.
func shorten(name string, limit int) string {
	if len(name) <= limit {
		return name
	}
	stem, extension := splitExtension(name)
	sum := sha256.Sum256([]byte(name))
	tail := fmt.Sprintf("~%x%s", sum[:4], extension)
	return strings.ToValidUTF8(stem[:limit-len(tail)], "") + tail
}
