package control

import (
	"context"
	"net/http"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/internal/base/httpjson"
)

// withBody serves a call whose arguments are in the body.
func withBody[In, Out any](do func(context.Context, In) (Out, error)) http.HandlerFunc {
	return withQuery(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if in, ok := read[In](w, r); ok {
			out, err := do(r.Context(), in)
			reply(w, out, err)
		}
	}))
}

// withoutArguments serves a call that has no arguments.
func withoutArguments[Out any](do func(context.Context) (Out, error)) http.HandlerFunc {
	return withBody(func(ctx context.Context, _ nothing) (Out, error) { return do(ctx) })
}

// withoutResult serves a call that has no result.
func withoutResult[In any](do func(context.Context, In) error) http.HandlerFunc {
	return withBody(func(ctx context.Context, in In) (nothing, error) { return nothing{}, do(ctx, in) })
}

// withParameter serves a call with one argument, which is in the query.
func withParameter[Out any](parameter string, do func(context.Context, string) (Out, error)) http.HandlerFunc {
	return withQuery(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		out, err := do(r.Context(), norm.NFC.String(r.URL.Query().Get(strings.TrimSuffix(parameter, "?"))))
		reply(w, out, err)
	}), parameter)
}

func reply[Out any](w http.ResponseWriter, out Out, err error) {
	if err != nil {
		fail(w, err)
		return
	}
	httpjson.Send(w, http.StatusOK, out)
}

func fail(w http.ResponseWriter, err error) {
	p := problemOf(err)
	httpjson.Send(w, p.Status, p)
}
