package httpclient

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
)

// ValidatorOf returns what If-Range may hold: a strong ETag, or a date if there is no ETag at all.
func ValidatorOf(response *http.Response) string {
	tag := response.Header.Get("ETag")
	if strings.HasPrefix(tag, "W/") {
		return ""
	}
	return cmp.Or(tag, response.Header.Get("Last-Modified"))
}

// SameVersion reports whether an answer to If-Range is of the version that was
// asked for. It may leave out the date, but never the ETag.
func SameVersion(response *http.Response, validator string) bool {
	return ValidatorOf(response) == validator ||
		response.Header.Get("ETag")+response.Header.Get("Last-Modified") == "" && !strings.HasPrefix(validator, `"`)
}

// RangeOf reads a Content-Range that gives the total length.
func RangeOf(response *http.Response) (first, last, total int64, ok bool) {
	_, err := fmt.Sscanf(response.Header.Get("Content-Range"), "bytes %d-%d/%d", &first, &last, &total)
	return first, last, total, err == nil && 0 <= first && first <= last && last < total
}
