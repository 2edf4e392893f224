package httpclient

import (
	"net/http"
	"strings"
)

// Gzip is the one encoding that is undone, though none is asked for.
const Gzip = "gzip"

// EncodingOf returns a response's Content-Encoding in one spelling, or "" if it has none.
func EncodingOf(response *http.Response) string {
	switch encoding := strings.ToLower(strings.Join(response.Header.Values("Content-Encoding"), ", ")); encoding {
	case "identity":
		return ""
	case "x-gzip":
		return Gzip
	default:
		return encoding
	}
}
