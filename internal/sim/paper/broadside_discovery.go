package paper

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

// A search is what it took two nodes to compare their catalogs.
type search struct {
	first, foundInThree float64 // NaN if no file differs
	frames              float64
}

// broadsideDiscovery is Figure 12.
func broadsideDiscovery(l *lab) ([]Table, error) {
	universe, n := scaled(l, 2000, 20000, 20000), l.runs(1, 3, 20)
	differing := scaled(l, []int{0, 20, 500}, []int{0, 20, 500, 5000}, []int{0, 20, 100, 500, 1000, 2000, 3000, 4000, 5000})
	files, err := signFiles(newAuthor("maps"), universe)
	if err != nil {
		return nil, err
	}
	results, err := series(l, differing, n, func(d int, seed uint64) (search, error) {
		return play(l, seed, air.Flat, func(s *scene) (search, error) { return compareCatalogs(s, files, d) })
	})
	if err != nil {
		return nil, err
	}
	t := Table{
		Title: "Figure 12: frames to find the files whose versions differ",
		Method: fmt.Sprintf("Two real nodes each hold a random half of %d files, and some of the common ones differ, or all if there are fewer; %s with frames of 2,304 bytes and no loss. "+
			"The frames that count carry filters, digests, matches or records.", universe, n),
		Columns: []string{"passby"},
		Says:    "The rest of the figure is a plot, in which the count rises in steps with the differences, and is about half that of set reconciliation with perfect knowledge.",
		Differs: "passby sends records instead of a match filter when they fit, which saves a frame for each group. With 20 differences a third of the groups have none, and further questions go out ahead of the answer that has one. " +
			"It also fetches the files that it has never seen, which the paper does not; frames with only their certificates are not counted. Set reconciliation is not part of passby, and is not rerun.",
	}
	add := func(i int, label string, paper *Figure, measure func(search) float64) {
		t.Rows = append(t.Rows, Row{fmt.Sprintf("%d differ: %s", differing[i], label), "", paper, []Cell{results[i].mean(measure)}})
	}
	for i, d := range differing {
		if d == 0 {
			add(i, "frames to compare all", exactly(60), func(s search) float64 { return s.frames })
			continue
		}
		add(i, "frames to find the first", exactly(3), func(s search) float64 { return s.first })
		if d == 500 {
			add(i, "files found in 3 frames", exactly(25), func(s search) float64 { return s.foundInThree })
		}
		add(i, "frames to compare all", nil, func(s search) float64 { return s.frames })
	}
	return []Table{t}, nil
}

// signedFiles is two versions each of many empty files.
type signedFiles struct {
	ticket   messages.Ticket
	versions [][2]*messages.Certificate
}

func signFiles(a world.Author, n int) (signedFiles, error) {
	files := signedFiles{a.Ticket(), make([][2]*messages.Certificate, n)}
	empty, err := messages.BuildTree(0, messages.MinChunkSize, nil, nil)
	for i := 0; i < 2*n && err == nil; i++ {
		files.versions[i/2][i%2], err = a.Sign(fmt.Sprint("tile-", i/2), uint64(1+i%2), empty)
	}
	return files, err
}

// deal gives each node a random half of the files, and says which common ones differ.
func (f signedFiles) deal(s *scene, differing int) (held [2][]*messages.Certificate, differs map[messages.FileID]bool) {
	n := len(f.versions)
	in, differs := [2][]int{s.Rand.Perm(n), s.Rand.Perm(n)}, map[messages.FileID]bool{}
	for i, versions := range f.versions {
		var version [2]int
		if in[0][i] < n/2 && in[1][i] < n/2 {
			differs[versions[0].File()] = len(differs) < differing
			if differs[versions[0].File()] {
				version[s.Rand.IntN(2)] = 1
			}
		}
		for side := range held {
			if in[side][i] < n/2 {
				held[side] = append(held[side], versions[version[side]])
			}
		}
	}
	return held, differs
}

func compareCatalogs(s *scene, files signedFiles, differing int) (search, error) {
	s.raw(rawMTU)
	s.air.Info.Unicast = false
	held, differs := files.deal(s, differing)
	for _, certs := range held {
		h, err := s.host(asShipped, files.ticket)
		if err == nil {
			err = h.Stock(func() error { return h.Give(certs...) })
		}
		if err != nil {
			return search{}, err
		}
	}
	w := &searchWatch{search: search{first: math.NaN(), foundInThree: math.NaN()}, open: differs, asked: map[uint32]messages.Span{}}
	s.Run(time.Second)
	s.air.Watch(w.see)
	s.air.Everyone(0)
	err := s.until(time.Minute, time.Millisecond, "the comparison of all common files", func() bool { return len(w.open) == 0 })
	return w.search, err
}

// A searchWatch follows a search on the air. A common file is settled once a
// record names it, or if it does not differ, once its group has been matched.
type searchWatch struct {
	search
	open  map[messages.FileID]bool // true if it differs
	asked map[uint32]messages.Span // by salt
	found float64
}

func (w *searchWatch) see(_ world.Transmission, f messages.Frame) {
	if len(w.open) == 0 || !slices.ContainsFunc(f.Messages, compares) {
		return
	}
	w.frames++
	for _, m := range f.Messages {
		switch m := m.(type) {
		case *messages.Filters:
			w.asked[m.Salt] = m.Span
		case *messages.Match:
			span := w.asked[m.Salt]
			maps.DeleteFunc(w.open, func(id messages.FileID, differs bool) bool {
				return !differs && uint32(id>>32) >= span.First && uint32(id>>32) <= span.Last
			})
		case *messages.Records:
			for _, r := range m.Records {
				if w.open[r.File] {
					w.found++
					delete(w.open, r.File)
				}
			}
		}
	}
	if w.found > 0 && math.IsNaN(w.first) {
		w.first = w.frames
	}
	if w.frames <= 3 {
		w.foundInThree = w.found
	}
}

func compares(m messages.Message) bool {
	switch m.(type) {
	case *messages.AskChannels, *messages.Channels, *messages.AskDigests, *messages.Digests, *messages.Filters, *messages.Match, *messages.Records:
		return true
	}
	return false
}
