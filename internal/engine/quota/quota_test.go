package quota

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func day(n int) time.Time { return time.Date(2025, 1, n, 0, 0, 0, 0, time.UTC) }

// daily returns a file of each size, each an episode of its own. The last is the newest.
func daily(sizes ...int64) (files []File) {
	for i, size := range sizes {
		files = append(files, File{Episode: fmt.Sprint(i), Date: day(i + 1), Size: size})
	}
	return files
}

// outcome draws each channel: k for a file that is kept, a dot for one that is not, and then OverQuota.
func outcome(channels []*Channel) string {
	var drawn []string
	for _, c := range channels {
		marks := ""
		for _, f := range c.Files {
			marks += map[bool]string{true: "k", false: "."}[f.Kept]
		}
		drawn = append(drawn, fmt.Sprint(marks, c.OverQuota))
	}
	return strings.Join(drawn, " ")
}

func TestPlan(t *testing.T) {
	twoPart := func() []File {
		return []File{{Episode: "a", Date: day(1), Size: 5}, {Episode: "b", Date: day(2), Size: 5}, {Episode: "a", Date: day(3), Size: 5}}
	}
	for name, c := range map[string]struct {
		channels     []*Channel
		quota, carry int64
		want         string
	}{
		"no quota is no limit":              {[]*Channel{{Files: daily(1<<50, 1<<50)}}, 0, 0, "kk0"},
		"the newest that fit exactly":       {[]*Channel{{Files: daily(5, 5, 5)}}, 10, 0, ".kk1"},
		"one byte short":                    {[]*Channel{{Files: daily(5, 5, 5)}}, 9, 0, "..k2"},
		"a large file blocks no other":      {[]*Channel{{Files: daily(5, 99, 5)}}, 10, 0, "k.k1"},
		"old episodes are not over quota":   {[]*Channel{{Files: daily(5, 5, 5), Last: 2}}, 5, 0, "..k1"},
		"an episode's newest file dates it": {[]*Channel{{Files: twoPart(), Last: 1}}, 0, 0, "k.k0"},
		"an episode is left out whole":      {[]*Channel{{Files: twoPart()}}, 9, 0, ".k.2"},
		"own files pass every limit":        {[]*Channel{{Files: daily(1)}, {Files: daily(9, 9), Own: true, Last: 1}}, 10, 0, ".1 kk0"},
		"equals take turns":                 {[]*Channel{{Files: daily(5, 5, 5)}, {Files: daily(5, 5, 5)}}, 15, 0, ".kk1 ..k2"},
		"priority comes before turns":       {[]*Channel{{Files: daily(5, 5)}, {Files: daily(5, 5), Priority: 1}}, 10, 0, "..2 kk0"},
		"what is carried comes last":        {[]*Channel{{Files: daily(5), Carried: true}, {Files: daily(5), Priority: -100}}, 5, 5, ".1 k0"},
		"carried channels share one limit":  {[]*Channel{{Files: daily(5, 5), Carried: true}, {Files: daily(5, 5), Carried: true}}, 0, 10, ".k1 .k1"},
		"no room to carry is none":          {[]*Channel{{Files: daily(1), Carried: true}}, 0, 0, ".1"},
	} {
		Plan(c.channels, c.quota, c.carry)
		if got := outcome(c.channels); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestAPlanKeepsItsLimitsAndWastesNoRoom(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		channels := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) *Channel {
			kind := rapid.IntRange(0, 3).Draw(t, "kind")
			return &Channel{
				Files: daily(rapid.SliceOfN(rapid.Int64Range(1, 50), 0, 8).Draw(t, "sizes")...),
				Own:   kind == 0, Carried: kind == 1, Priority: rapid.IntRange(-1, 1).Draw(t, "priority"),
			}
		}), 1, 5).Draw(t, "channels")
		quota, carry := rapid.Int64Range(1, 400).Draw(t, "quota"), rapid.Int64Range(0, 100).Draw(t, "carry")
		Plan(channels, quota, carry)

		var kept, own, carried int64
		for _, c := range channels {
			for _, f := range c.Files {
				if !f.Kept {
					continue
				}
				kept += f.Size
				if c.Own {
					own += f.Size
				}
				if c.Carried {
					carried += f.Size
				}
			}
		}
		if kept > max(quota, own) || carried > carry {
			t.Fatalf("%d bytes are kept, %d of them own and %d carried", kept, own, carried)
		}
		for i, c := range channels {
			left := 0
			for _, f := range c.Files {
				if f.Kept {
					continue
				}
				left++
				if c.Own || kept+f.Size <= quota && (!c.Carried || carried+f.Size <= carry) {
					t.Fatalf("channel %d leaves out %+v, with %d bytes kept", i, f, kept)
				}
			}
			if c.OverQuota != left {
				t.Fatalf("channel %d leaves out %d files, and says %d", i, left, c.OverQuota)
			}
		}
	})
}
