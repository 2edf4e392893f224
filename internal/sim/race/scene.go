package race

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/sim/traffic"
	"github.com/passby-net/passby/internal/sim/world"
)

// A Scene is a race's channel and hosts. The hosts begin off, and out of range.
type Scene struct {
	*world.World
	Race    Race
	Channel *world.Channel
	Hosts   []*world.Host
}

// NewScene sets the race up in a world of its own, which the caller closes.
func (r Race) NewScene(seed uint64) *Scene {
	s := &Scene{World: world.NewWorld(seed), Race: r}
	s.Channel = s.NewChannel(r.Model)
	for range r.Places {
		s.Hosts = append(s.Hosts, s.NewHost(s.Channel))
	}
	return s
}

// Up puts the hosts in their places, and brings the race's pairs into range.
func (s *Scene) Up() {
	for i, h := range s.Hosts {
		s.Channel.Place(h, s.Race.Places[i])
	}
	if s.Race.Links == nil {
		s.Channel.Everyone(0)
		return
	}
	s.Channel.Loss = func(from, to *world.Host) float64 {
		a, b := slices.Index(s.Hosts, from), slices.Index(s.Hosts, to)
		if slices.Contains(s.Race.Links, [2]int{a, b}) || slices.Contains(s.Race.Links, [2]int{b, a}) {
			return 0
		}
		return 1
	}
}

// Others is how other people fared beside a race.
type Others struct {
	Ping time.Duration // the median round trip; the whole time of the ping if none was answered
	TCP  float64       // megabytes a second
}

// RunRival lets the time of a race with a Rival pass: a second, then a ping for
// 40% of the rest, then a TCP flow, which is measured over the last 50%.
func (s *Scene) RunRival() Others {
	from, to, tenth := s.Hosts[s.Race.Rival[0]], s.Hosts[s.Race.Rival[1]], (s.Race.Lasts-time.Second)/10
	s.Run(time.Second)
	ping := traffic.StartPing(s.World, s.Channel, from, to)
	s.Run(4 * tenth)
	ping.Stop()
	median, answered := ping.Median()
	if !answered {
		median = 4 * tenth
	}
	flow := traffic.StartFlow(s.World, s.Channel, from, to)
	defer flow.Stop()
	s.Run(tenth)
	before := flow.Received()
	s.Run(5 * tenth)
	return Others{median, megabytesPerSecond(flow.Received()-before, 5*tenth)}
}

func megabytesPerSecond(bytes int64, in time.Duration) float64 {
	return float64(bytes) / 1e6 / in.Seconds()
}
