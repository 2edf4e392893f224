package cli

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

// origin serves a folder on loopback, as it is at each request.
func origin(ts *testscript.TestScript, args []string) {
	dir := ts.MkAbs(args[0])
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		content, err := os.ReadFile(filepath.Join(dir, r.URL.Path))
		if err != nil {
			http.NotFound(w, r)
			return
		}
		http.ServeContent(w, r, r.URL.Path, time.Time{}, bytes.NewReader(content))
	}))
	ts.Defer(server.Close)
	ts.Setenv("ORIGIN", server.URL)
}

func expand(ts *testscript.TestScript, args []string) {
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(os.Expand(ts.ReadFile(args[0]), ts.Getenv)), 0o666))
}

func air(ts *testscript.TestScript, args []string) {
	port, err := freePort()
	ts.Check(err)
	ts.Setenv(args[0], fmt.Sprintf("udp:lo:%d", port))
}

func served(ts *testscript.TestScript, args []string) {
	until(ts, []string{"serving HTTP", "cat", args[0] + ".err"})
	ts.Setenv("SERVER", regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(ts.ReadFile(args[0]+".err")))
}
