package paper

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

// A synchronization is two nodes finding the one channel that they share.
type synchronization struct {
	filtered, listed float64 // seconds
	bytesPerChannel  float64 // of the filters
}

// podcastingChannels is Figure 5.
func podcastingChannels(l *lab) ([]Table, error) {
	counts, n := scaled(l, []int{20, 200}, []int{100, 1000, 2000}, []int{10, 100, 250, 500, 1000, 1500, 2000}), l.runs(1, 1, 5)
	results, err := series(l, counts, n, func(channels int, seed uint64) (synchronization, error) {
		return play(l, seed, wifiB, func(s *scene) (synchronization, error) { return synchronize(s, channels) })
	})
	if err != nil {
		return nil, err
	}
	t := Table{
		Title: "Figure 5: synchronization time by the number of channels",
		Method: fmt.Sprintf("Two real nodes, at 110 kB/s, have that many channels each, and one in common; %s. With a filter is from the first frame heard to the first block of its episode. "+
			"Without is what it takes to fetch a listing of about 500 bytes for each of the other's channels, as passby's directory does.", n),
		Columns: []string{"passby"},
		Differs: "The time with a filter is only airtime here: no TCP handshake comes first, and the model has no slow processor. The time without is bound by the rate in both.",
	}
	for i, channels := range counts {
		filtered, listed := results[i].mean(func(s synchronization) float64 { return s.filtered }), results[i].mean(func(s synchronization) float64 { return s.listed })
		label := fmt.Sprint(channels, " channels: ")
		t.Rows = append(t.Rows, Row{label + "with a filter", "s", nil, []Cell{filtered}}, Row{label + "without", "s", nil, []Cell{listed}})
		switch channels {
		case 1000:
			size := results[i].mean(func(s synchronization) float64 { return s.bytesPerChannel * float64(channels) })
			t.Rows = append(t.Rows, Row{label + "size of the filter", "bytes", about(1200), []Cell{size}})
		case 2000:
			t.Rows[len(t.Rows)-2].Paper = about(1)
			t.Rows = append(t.Rows, Row{label + "without, over with", "times", exactly(10), []Cell{derived(listed.Mean / filtered.Mean)}})
		}
	}
	return []Table{t}, nil
}

func synchronize(s *scene, channels int) (result synchronization, err error) {
	s.air.Info.Rate = handheldRate
	holder, err := s.publisher(channels, actors.About{Unlisted: true})
	if err != nil {
		return result, err
	}
	seeker, err := s.publisher(channels-1, actors.About{Unlisted: true})
	if err != nil {
		return result, err
	}
	shared, err := s.publish(holder, "show 0", "episode", 50*kB)
	if err == nil {
		err = seeker.Subscribe(s.ctx, shared, actors.SubscribeOptions{})
	}
	if err != nil {
		return result, err
	}
	if result.filtered, result.bytesPerChannel, err = s.firstBlock(channels); err != nil {
		return result, err
	}
	if err := s.Close(); err != nil {
		return result, err
	}
	result.listed, err = s.fetchListings(channels)
	return result, err
}

// publisher starts a node with that many channels of its own.
func (s *scene) publisher(channels int, about actors.About) (*world.Host, error) {
	h, err := s.host(asShipped)
	for i := 0; i < channels && err == nil; i++ {
		_, err = h.Describe(s.ctx, fmt.Sprint("show ", i), about)
	}
	return h, err
}

// firstBlock lets the nodes meet, and times the first block from the first frame.
func (s *scene) firstBlock(channels int) (seconds, bytesPerChannel float64, err error) {
	var firstAt time.Time
	seconds, bytesPerChannel = math.NaN(), math.NaN()
	s.Run(time.Second)
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		if firstAt.IsZero() {
			firstAt = tx.At
		}
		for _, m := range f.Messages {
			if ask, ok := m.(*messages.AskChannels); ok && math.IsNaN(bytesPerChannel) {
				covered := (float64(ask.Span.Last-ask.Span.First) + 1) / (1 << 32)
				bytesPerChannel = float64(len(ask.Channels.Bits)) / covered / float64(channels)
			}
		}
		if math.IsNaN(seconds) && world.Has[*messages.Block](f) {
			seconds = tx.At.Sub(firstAt).Seconds()
		}
	})
	s.air.Everyone(0)
	err = s.until(time.Minute, 10*time.Millisecond, "the first block", func() bool { return !math.IsNaN(seconds) })
	s.air.Loss, s.air.Tap = nil, nil
	return seconds, bytesPerChannel, err
}

// fetchListings times how long a new node takes to learn all the channels that another node lists.
func (s *scene) fetchListings(channels int) (float64, error) {
	const description = 320 // makes a listing of about 500 bytes
	if _, err := s.publisher(channels, actors.About{Description: strings.Repeat("x", description)}); err != nil {
		return 0, err
	}
	if _, err := s.host(asShipped); err != nil {
		return 0, err
	}
	s.Run(time.Second)
	var firstAt time.Time
	heard := map[string]bool{}
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		if firstAt.IsZero() {
			firstAt = tx.At
		}
		for _, m := range f.Messages {
			if c, ok := m.(*messages.Certificate); ok && tx.Heard > 0 {
				heard[c.Path] = true
			}
		}
	})
	s.air.Everyone(0)
	err := s.until(time.Minute, time.Millisecond, "the arrival of all listings", func() bool { return len(heard) >= channels })
	return s.Now().Sub(firstAt).Seconds(), err
}
