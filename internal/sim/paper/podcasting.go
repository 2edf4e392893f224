package paper

import (
	"fmt"
	"slices"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

var podcasting = Paper{Name: "podcasting", Title: "Wireless opportunistic podcasting", experiments: []experiment{
	{"episode", podcastingEpisode}, {"channels", podcastingChannels}, {"laptops", podcastingLaptops}, {"walk", podcastingWalk},
}}

// wifiB carries the 350 kB/s that the paper measured over 802.11b.
var wifiB = air.Model{UnicastMbit: 2.95, BroadcastMbit: 2.95, Tries: 1}

// handheldRate is the middle of the 100 to 120 kB/s that the paper's handhelds could process.
const handheldRate = 110 * kB

// associate is the paper's design: one neighbor at a time, hellos every 2 s, random chunks of 256 kB.
func associate(limit, resync time.Duration) func(*config.Config) {
	return func(c *config.Config) {
		c.Pairwise, c.Resync = limit, resync
		c.BeaconInterval, c.Strategy, c.ChunkSize = 2*time.Second, config.Random, 256*kB
	}
}

// A bus is devices in range of each other, and a newcomer's episodes.
type bus struct {
	setting
	episodes int // each in a channel of its own
}

// podcastingEpisode is Figures 4, 6 and 7, which share their runs.
func podcastingEpisode(l *lab) ([]Table, error) {
	const limit = 10 * time.Second
	buses := []bus{
		{setting{"news in beacons", associate(limit, 0)}, 1},
		{setting{"every 30 s", associate(limit, 30*time.Second)}, 1},
		{setting{"every 60 min", associate(limit, time.Hour)}, 1},
		{setting{"passby", asShipped}, 1},
		{setting{"no limit", associate(time.Hour, 0)}, 1},
		{setting{"pairwise, 100 episodes", associate(limit, 0)}, 100},
		{setting{"passby, 100 episodes", asShipped}, 100},
	}
	devices, n := scaled(l, []int{2, 4}, []int{2, 6, 19}, []int{2, 3, 5, 7, 10, 13, 16, 19}), l.runs(1, 1, 3)
	size := scaled(l, mB, 5*mB, 5*mB)
	results, err := grid(l, devices, buses, n, func(devices int, b bus, seed uint64) ([]float64, error) {
		return play(l, seed, wifiB, func(s *scene) ([]float64, error) {
			s.air.Info.Rate = handheldRate
			return b.board(s, devices, size)
		})
	})
	if err != nil {
		return nil, err
	}
	first, last := slices.Min[[]float64], slices.Max[[]float64]
	average := func(took []float64) float64 { return meanOf(took).Mean }
	spread := func(took []float64) float64 { return last(took) - first(took) }
	row := func(i int, label string, measure func([]float64) float64, columns ...int) Row {
		r := Row{Label: fmt.Sprintf("%d devices: %s", devices[i], label), Unit: "s"}
		for _, j := range columns {
			r.Ours = append(r.Ours, results[i][j].mean(measure))
		}
		return r
	}
	four := Table{
		Title: "Figure 4: time for a new episode to reach a group",
		Method: fmt.Sprintf("A real node brings a %d MB episode to others that have been in range of each other; %s. The air carries 350 kB/s without loss, and each node sends at most 110 kB/s. "+
			"The first three columns are pairwise, with associations of 10 s, and differ in how a node learns that another has more.", size/mB, n),
		Columns: []string{"news in beacons", "resync 30 s", "resync 60 min", "passby"},
		Says:    "The figure is a plot. News in beacons is best, 30 s is not far behind, and 60 minutes takes considerably longer. With 10 s associations all finish at almost the same time.",
		Differs: "passby's default broadcasts, so a group takes little longer than one. In pairwise mode a node may fetch from one neighbor while it serves another, which the paper's could not. " +
			"In a large group the air is then full either way, so 30 s is close to news.",
	}
	six := Table{
		Title: "Figure 6: without a limit on associations", Method: "As Figure 4, with news in beacons.",
		Columns: []string{"no limit", "10 s", "passby"},
		Says:    "Without a limit, the first device's time hardly depends on their number. The limit adds a little to the average.",
		Differs: "The paper's devices lost time to TCP and to contention, which the model does not have. With the limit, the devices finish closer together, but not at almost the same time.",
	}
	seven := Table{
		Title: "Figure 7: many small episodes against one large", Method: "As Figure 4, with news in beacons, and the same bytes as 100 episodes in as many channels.",
		Columns: []string{"pairwise, 1", "pairwise, 100", "passby, 1", "passby, 100"},
		Says:    "The figure is a plot, in which the small episodes take slightly longer.",
		Differs: "In a large pairwise group the small episodes come sooner, since a node asks one holder for each file, and so can draw on several at once.",
	}
	for i, d := range devices {
		if d > 2 {
			four.Rows = append(four.Rows, row(i, "first", first, 0, 1, 2, 3), row(i, "average", average, 0, 1, 2, 3), row(i, "last", last, 0, 1, 2, 3))
			six.Rows = append(six.Rows, row(i, "first", first, 4, 0, 3), row(i, "average", average, 4, 0, 3), row(i, "last less first", spread, 4, 0, 3))
		} else {
			four.Rows, six.Rows = append(four.Rows, row(i, "the one", first, 0, 1, 2, 3)), append(six.Rows, row(i, "the one", first, 4, 0, 3))
		}
		if d == 19 {
			six.Rows[len(six.Rows)-1].Paper = almost(400)
		}
		seven.Rows = append(seven.Rows, row(i, "average", average, 0, 5, 3, 6))
	}
	return []Table{four, six, seven}, nil
}

// board returns the seconds that each device but the newcomer takes to get all its episodes.
func (b bus) board(s *scene, devices, size int) ([]float64, error) {
	newcomer, err := s.host(b.apply)
	tickets := make([]messages.Ticket, b.episodes)
	for i := 0; i < b.episodes && err == nil; i++ {
		tickets[i], err = s.publish(newcomer, fmt.Sprint("show ", i), "episode", size/b.episodes)
	}
	s.air.Loss = func(from, to *world.Host) float64 {
		if from == newcomer || to == newcomer {
			return 1
		}
		return 0
	}
	others := make([]*world.Host, devices-1)
	for i := 0; i < len(others) && err == nil; i++ {
		others[i], err = s.host(b.apply, tickets...)
		s.Run(time.Duration(s.Rand.Int64N(int64(20 * time.Second)))) // so that their timers are not in phase
	}
	if err != nil {
		return nil, err
	}
	s.Run(10 * time.Second)
	s.air.Everyone(0)
	return s.deliver(3*time.Hour, b.episodes, others...)
}
