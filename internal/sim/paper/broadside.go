package paper

import (
	"fmt"
	"math"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

var broadside = Paper{Name: "broadside", Title: "Broadside, content distribution between vehicles", experiments: []experiment{
	{"discovery", broadsideDiscovery}, {"feedback", broadsideFeedback}, {"frames", broadsideFrames}, {"spread", broadsideSpread},
}}

// rawMTU is the most that 802.11 carries, which Broadside-Raw uses.
const rawMTU = 2304

// raw gives the scene Ethernet frames without IP.
func (s *scene) raw(mtu int) {
	const ethernetHeader = 14
	s.air.Info.MTU, s.air.Headers = mtu, ethernetHeader
}

// A flow is one node sending to another.
type flow struct {
	frames, bytes                 float64 // of both
	feedbackFrames, feedbackBytes float64
	startUp                       float64 // seconds until the first block was heard
}

// pairUp starts a source with a file, and returns a receiver that has only its ticket.
func (s *scene) pairUp(apply func(*config.Config), size int) (receiver *world.Host, err error) {
	source, err := s.host(apply)
	if err != nil {
		return nil, err
	}
	ticket, err := s.publish(source, "maps", "map", size)
	if err != nil {
		return nil, err
	}
	receiver, err = s.host(apply, ticket)
	s.Run(time.Second + time.Duration(s.Rand.Int64N(int64(time.Second))))
	return receiver, err
}

func (s *scene) watchFlow() *flow {
	f, start := &flow{startUp: math.NaN()}, s.Now()
	s.air.Watch(func(tx world.Transmission, frame messages.Frame) {
		f.frames, f.bytes = f.frames+1, f.bytes+float64(len(tx.Data))
		if world.Has[*messages.Report](frame) {
			f.feedbackFrames, f.feedbackBytes = f.feedbackFrames+1, f.feedbackBytes+float64(len(tx.Data))
		}
		if math.IsNaN(f.startUp) && tx.Heard > 0 && world.Has[*messages.Block](frame) {
			f.startUp = tx.At.Sub(start).Seconds()
		}
	})
	return f
}

// broadsideFeedback is the share of acknowledgements, from sections 4.2 and 5.2.
func broadsideFeedback(l *lab) ([]Table, error) {
	type transfer struct {
		model air.Model
		size  int
		loss  float64
	}
	large, n := scaled(l, 2*mB, 10*mB, 70*mB), l.runs(1, 5, 5)
	settings := []setting{{"resending", func(c *config.Config) { c.Repair = false }}, {"passby", asShipped}}
	results, err := grid(l, []transfer{{air.Flat, mB, 0.3}, {air.WiFi, large, 0.1}}, settings, n, func(t transfer, set setting, seed uint64) (flow, error) {
		return play(l, seed, t.model, func(s *scene) (flow, error) {
			s.raw(rawMTU)
			receiver, err := s.pairUp(set.apply, t.size)
			if err != nil {
				return flow{}, err
			}
			f := s.watchFlow()
			s.air.Everyone(t.loss)
			_, err = s.deliver(10*time.Minute, 1, receiver)
			return *f, err
		})
	})
	if err != nil {
		return nil, err
	}
	return []Table{{
		Title: "Sections 4.2, 5.1 and 5.2: the share of acknowledgements, and the start-up delay",
		Method: fmt.Sprintf("One real node sends another a file in frames of 2,304 bytes; %s. The small file goes at 24 Mbit/s without retries, the large one by 802.11g at 10%% loss. "+
			"Resending is the paper's way to mend losses, and passby sends repair blocks.", n),
		Columns: namesOf(settings),
		Rows: []Row{
			{"1 MB at 30% loss: feedback, of all frames", "%", under(1), across(results[0], func(f flow) float64 { return 100 * f.feedbackFrames / f.frames })},
			{fmt.Sprintf("%d MB: feedback, of the file's bytes", large/mB), "%", exactly(0.1), across(results[1], func(f flow) float64 { return 100 * f.feedbackBytes / float64(large) })},
			{"from contact to the first block", "s", under(1), across(results[1], func(f flow) float64 { return f.startUp })},
		},
		Says: "TCP's acknowledgements came to 3.2% of its throughput. The start-up delay was under a second in most runs.",
		Differs: "passby sends many more frames of feedback, though small ones. Broadside's only tells what is missing, since its driver holds the sender back. " +
			"passby's also paces the sender, which needs a report about every 12 ms.",
	}}, nil
}

// broadsideFrames is Figure 7.
func broadsideFrames(l *lab) ([]Table, error) {
	sizes, errorRates := []int{500, 1000, 1500, 2000, rawMTU}, []float64{0, 2e-5, 1e-4}
	contact, n := scaled(l, 200*time.Millisecond, time.Second, 10*time.Second), l.runs(1, 2, 4)
	model := air.Model{UnicastMbit: 54, BroadcastMbit: 54, Tries: 1}
	results, err := grid(l, sizes, errorRates, n, func(mtu int, errorRate float64, seed uint64) (float64, error) {
		return play(l, seed, model, func(s *scene) (float64, error) {
			s.raw(mtu)
			receiver, err := s.pairUp(asShipped, int(model.UnicastMbit*mB/8*contact.Seconds()))
			if err != nil {
				return 0, err
			}
			s.air.Everyone(0)
			var blockBytes int
			s.air.Watch(func(tx world.Transmission, f messages.Frame) {
				if s.Rand.Float64() > math.Pow(1-errorRate, float64(8*(len(tx.Data)+s.air.Headers))) {
					tx.Data[len(tx.Data)-1] ^= 1 // before it is heard, so its checksum fails
				}
				if b, ok := f.Messages[0].(*messages.Block); ok {
					blockBytes = max(blockBytes, len(b.Data))
				}
			})
			s.Run(contact)
			return float64(receiver.Counters().BlocksKept) * float64(blockBytes) / mB / contact.Seconds(), nil
		})
	})
	if err != nil {
		return nil, err
	}
	t := Table{
		Title:   "Figure 7: throughput by frame size",
		Method:  fmt.Sprintf("Useful blocks from one real node to another in a contact of %s, at 54 Mbit/s without retries, by bit error rate; %s.", contact, n),
		Columns: []string{"no errors", "2 in 100,000", "1 in 10,000"},
		Says:    "The figure is a plot. Each of its three roads had a different best size, and the largest did reasonably on all.",
		Differs: "The paper measured roads, with a driver that lowers its rate as losses rise. The model has one rate, so long frames suffer more on a bad link.",
	}
	for i, size := range sizes {
		t.Rows = append(t.Rows, Row{fmt.Sprint(size, " bytes"), "MB/s", nil, across(results[i], itself)})
	}
	return []Table{t}, nil
}
