// Package httpjson writes the JSON answers and errors of all of a node's HTTP
// routes, so that they have one shape. It knows no route and no node.
package httpjson

import (
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/passby-net/passby/internal/base/plaintext"
)

// A Problem is an error as it goes over HTTP.
type Problem struct {
	Text   string `json:"error"`
	Status int    `json:"status"`
}

// Send answers with one JSON value, or with an error if the value has no JSON form.
func Send[T any](w http.ResponseWriter, status int, value T) {
	text, err := json.Marshal(value)
	if err != nil {
		Refuse(w, http.StatusInternalServerError, "cannot write the answer: "+err.Error())
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = plaintext.Escaper{W: w}.Write(append(text, '\n')) // the client has gone
}

// Refuse answers with a Problem.
func Refuse(w http.ResponseWriter, status int, text string) { Send(w, status, Problem{text, status}) }

// Complete gives mux JSON errors for the paths and methods that it has no route for.
func Complete(mux *http.ServeMux) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		fallback, pattern := mux.Handler(r)
		if pattern != "" {
			mux.ServeHTTP(w, r)
			return
		}
		said := headers{}
		fallback.ServeHTTP(said, r)
		if allowed := said.Header().Get("Allow"); allowed != "" {
			w.Header().Set("Allow", allowed)
			Refuse(w, http.StatusMethodNotAllowed, fmt.Sprintf("%s takes %s, not %s", r.URL.Path, allowed, r.Method))
			return
		}
		Refuse(w, http.StatusNotFound, fmt.Sprintf("there is no route %q; docs/http.md lists them. If passby was upgraded, restart the node", r.URL.Path))
	})
}

// headers is a ResponseWriter that keeps only those.
type headers http.Header

func (h headers) Header() http.Header       { return http.Header(h) }
func (headers) Write(p []byte) (int, error) { return len(p), nil }
func (headers) WriteHeader(int)             {}
