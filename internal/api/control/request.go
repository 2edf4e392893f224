package control

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"reflect"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/internal/base/units"
)

const (
	// The most bytes of a JSON body, and of imported statements.
	maxRequest    = 1 << 20
	maxStatements = 64 << 20
	// stallTime is how long a request's body may send nothing before the request is refused.
	stallTime = 30 * time.Second
)

// withQuery refuses a query that has an unknown parameter, or lacks a required one.
// A parameter whose name ends in a question mark is optional.
func withQuery(next http.Handler, parameters ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := checkQuery(r.URL.RawQuery, parameters); err != nil {
			fail(w, err)
			return
		}
		next.ServeHTTP(w, r)
	}
}

func checkQuery(raw string, parameters []string) error {
	query, err := url.ParseQuery(raw)
	if err != nil {
		return malformed(fmt.Sprintf("the query is malformed: %v; escape its values", err))
	}
	for _, parameter := range parameters {
		name, optional := strings.CutSuffix(parameter, "?")
		if len(query[name]) > 1 {
			return malformed(fmt.Sprintf("the query has %q more than once", name))
		}
		if query.Get(name) == "" && !optional {
			return malformed(fmt.Sprintf("the query lacks %q", name))
		}
		query.Del(name)
	}
	if len(query) > 0 {
		return malformed(fmt.Sprintf("the query has %q, which this route does not take", slices.Sorted(maps.Keys(query))[0]))
	}
	return nil
}

// fileQuery names a file in a query, which unlike JSON can hold bytes that are not UTF-8.
func fileQuery(channel, path string) string {
	return "?" + url.Values{"channel": {channel}, "path": {path}}.Encode()
}

// fileOf reads what fileQuery wrote. The path keeps its Unicode form, since it may name a file on the disk.
func fileOf(r *http.Request) (channel, path string) {
	query := r.URL.Query()
	return norm.NFC.String(query.Get("channel")), query.Get("path")
}

// A requestBody is bounded in size and in silence. Its errors are the client's fault, and say so.
type requestBody struct {
	from       io.Reader
	connection *http.ResponseController
	err        error
}

func bodyOf(w http.ResponseWriter, r *http.Request, most int64) (*requestBody, error) {
	if r.ContentLength > most {
		return nil, tooLarge(most)
	}
	return &requestBody{from: http.MaxBytesReader(w, r.Body, most), connection: http.NewResponseController(w)}, nil
}

func tooLarge(most int64) error {
	return refusal(http.StatusRequestEntityTooLarge, fmt.Sprintf("the body is over this route's limit of %s", units.ExactSize(most)))
}

func (b *requestBody) Read(p []byte) (int, error) {
	_ = b.connection.SetReadDeadline(time.Now().Add(stallTime)) // a connection without deadlines is still bounded in size
	n, err := b.from.Read(p)
	over, isOver := errors.AsType[*http.MaxBytesError](err)
	switch {
	case err == nil || errors.Is(err, io.EOF):
		_ = b.connection.SetReadDeadline(time.Time{}) // or the deadline would end the work that follows
		return n, err
	case isOver:
		b.err = tooLarge(over.Limit)
	case errors.Is(err, os.ErrDeadlineExceeded):
		b.err = refusal(http.StatusRequestTimeout, fmt.Sprintf("nothing of the body came for %s; send it again", stallTime))
	default:
		b.err = malformed(fmt.Sprintf("the body was cut short (%v); send it again", err))
	}
	return n, b.err
}

// read decodes the body, or answers that it cannot.
func read[In any](w http.ResponseWriter, r *http.Request) (in In, ok bool) {
	body, err := bodyOf(w, r, maxRequest)
	if err == nil {
		var text []byte
		if text, err = io.ReadAll(body); err == nil {
			in, err = decode[In](text)
		}
	}
	if err != nil {
		fail(w, err)
	}
	return in, err == nil
}

// decode reads one JSON object, and takes an empty body for an empty object. A field of In
// is optional if its tag lets it be omitted, and otherwise required.
func decode[In any](text []byte) (in In, err error) {
	text = bytes.TrimPrefix(text, []byte("\ufeff")) // Windows editors begin a file with this byte-order mark
	if len(bytes.TrimSpace(text)) == 0 {
		text = []byte("{}")
	}
	if !utf8.Valid(text) {
		return in, malformed("the body is not UTF-8")
	}
	var given map[string]json.RawMessage
	if err := json.Unmarshal(text, &given); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return in, malformed("the body is a JSON " + wrong.Value + "; send an object")
		}
		return in, malformed(fmt.Sprintf("the body is not JSON: %v", err))
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields() // an older node must not ignore a newer command's option
	if err := decoder.Decode(&in); err != nil {
		return in, malformed(explain(err))
	}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[In]()) {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		kind := field.Type.Kind()
		if name == "" || name == "-" || options != "" || kind == reflect.Slice || kind == reflect.Pointer {
			continue
		}
		if value := string(given[name]); value == "" || value == "null" {
			return in, malformed(fmt.Sprintf("the body lacks %q", name))
		}
	}
	return in, nil
}

// explain puts the decoder's complaint about a field in the API's words.
func explain(err error) string {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Sprintf("%q cannot be this JSON %s", wrong.Field[strings.LastIndex(wrong.Field, ".")+1:], wrong.Value)
	}
	if wrong, ok := errors.AsType[*time.ParseError](err); ok {
		return fmt.Sprintf("%q is not a time with a zone; write it like 2025-03-01T18:30:00Z", wrong.Value)
	}
	if field, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		return "the body has " + field + ", which this route does not take; if passby was upgraded, restart the node"
	}
	return err.Error()
}
