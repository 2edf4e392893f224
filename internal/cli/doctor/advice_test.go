package doctor

import (
	"slices"
	"strings"
	"testing"

	"github.com/passby-net/passby/actors"
)

func TestAdvice(t *testing.T) {
	with := func(hears *bool, quality float64) actors.Status {
		return actors.Status{Radios: []string{"udp:a", "udp:b"}, Neighbors: []actors.Neighbor{{ID: "x", Radio: "udp:a", HearsUs: hears, Quality: quality}}}
	}
	for _, c := range []struct {
		status actors.Status
		want   []string
	}{
		{with(new(true), 1), nil},
		{with(new(true), 0.2), []string{"Only 20%"}},
		{with(new(false), 1), []string{"does not hear me. Its firewall"}},
		{with(nil, 1), []string{"has not said"}},
		{actors.Status{Radios: []string{"udp:a", "udp:b", "kiss:c"}}, []string{"isolate its clients", "KISS mode"}},
		{actors.Status{Radios: []string{"udp:a"}, Down: map[string]string{"udp:a": "a is down"}}, []string{"off the air: a is down"}},
		{actors.Status{Counters: actors.Counters{RefusedFrames: 3}}, []string{"the same key"}},
		{actors.Status{Counters: actors.Counters{ForeignFrames: 3}}, []string{"may have a network key"}},
		{actors.Status{Counters: actors.Counters{BufferDrops: 3}}, []string{"rmem_max"}},
	} {
		r := Report{Status: c.status}
		r.Advise()
		if !slices.EqualFunc(r.Advice, c.want, strings.Contains) {
			t.Errorf("got %q, want %q", r.Advice, c.want)
		}
	}
}
