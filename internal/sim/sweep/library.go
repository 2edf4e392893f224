package sweep

import (
	"bufio"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"path/filepath"

	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/trace"
)

// A library reads each trace of a plan once.
type library struct {
	plan   *Plan
	loaded map[edition]loaded
}

// A TraceError says that a trace cannot be read. Any other error of planning is in the scenario.
type TraceError struct{ error }

type edition struct {
	path    string
	options trace.Options
}

type loaded struct {
	trace  *trace.Trace
	digest string
}

// load gives s its trace, if it has one, and returns a digest of that.
func (l library) load(s *scenario.Scenario) (string, error) {
	if s.Trace == "" {
		return "", nil
	}
	e := edition{s.Trace, s.TraceOptions}
	if _, known := l.loaded[e]; !known {
		t, err := trace.Read(e.path, e.options)
		if err != nil {
			return "", TraceError{err}
		}
		l.loaded[e] = loaded{t, digestOf(t)}
		for _, note := range t.Notes {
			l.plan.Notes = append(l.plan.Notes, filepath.Base(e.path)+": "+note)
		}
	}
	s.Loaded = l.loaded[e].trace
	return l.loaded[e].digest, nil
}

func digestOf(t *trace.Trace) string {
	hash := sha256.New()
	w := bufio.NewWriter(hash)
	write := func(values ...float64) {
		for _, v := range values {
			_, _ = w.Write(binary.BigEndian.AppendUint64(w.AvailableBuffer(), math.Float64bits(v))) // a hash never fails
		}
	}
	fmt.Fprintf(w, "%q", t.Names)
	for _, c := range t.Contacts {
		write(float64(c.A), float64(c.B), c.Start, c.End)
	}
	for _, track := range t.Tracks {
		write(float64(len(track)))
		for _, f := range track {
			write(f.T, f.X, f.Y)
		}
	}
	_ = w.Flush()
	return string(hash.Sum(nil))
}
