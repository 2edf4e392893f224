package mirror

import (
	"cmp"
	"net/url"
	"path"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/internal/feeds/podcast"
)

// maxSlug is in bytes, and leaves a name well within what disks and tickets take.
const maxSlug = 60

// slug returns text's words in lower case, joined by dashes.
func slug(text string) string {
	var out strings.Builder
	gap := false
	for _, r := range strings.ToLower(text) {
		switch {
		case r == '\'' || r == '’':
		case !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark):
			gap = out.Len() > 0
		case out.Len() >= maxSlug:
		case gap:
			out.WriteString("-" + string(r))
			gap = false
		default:
			out.WriteRune(r)
		}
	}
	return norm.NFC.String(out.String())
}

// unique numbers a name if it is taken.
func unique(stem, extension string, taken func(string) bool) string {
	name := stem + extension
	for n := 2; taken(name); n++ {
		name = stem + "-" + strconv.Itoa(n) + extension
	}
	return name
}

// fileName returns the last part of a URL's path.
func fileName(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return ""
	}
	return path.Base(u.Path)
}

var plainExtension = regexp.MustCompile(`^\.[a-z0-9]{1,5}$`)

// pathOf names an enclosure by date and title. Names in URLs are often all the
// same, or hold a secret.
func pathOf(e *episode, file *enclosure, taken func(string) bool) string {
	extension := strings.ToLower(path.Ext(fileName(file.URL)))
	if podcast.TypeOf(extension) == "" {
		extension = cmp.Or(podcast.ExtensionOf(file.MediaType), extension)
	}
	if !plainExtension.MatchString(extension) {
		extension = ""
	}
	return unique(e.Date.Format(time.DateOnly)+"-"+cmp.Or(slug(e.Title), "episode"), extension, taken)
}
