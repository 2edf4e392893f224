package system

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
)

var soak = flag.Duration("soak", 0, "how long 20 nodes are to run with churn")

// A gauge is flat if it ends no more than slack above where it was once warm.
type gauge struct {
	name, metric string
	unit, slack  float64
}

var gauges = []gauge{
	{"resident MB", "process_resident_memory_bytes", MB, 5},
	{"heap goal MB", "go_memstats_next_gc_bytes", MB, 3},
	{"goroutines", "go_goroutines", 1, 2},
	{"actors", "passby_actors", 1, 4},
	{"descriptors", "process_open_fds", 1, 8},
}

// trend compares the medians of the second quarter of the samples and of the last.
func (g gauge) trend(samples []float64) (warm, end float64, flat bool) {
	median := func(quarter int) float64 {
		part := slices.Sorted(slices.Values(samples[len(samples)*quarter/4 : len(samples)*(quarter+1)/4]))
		return part[len(part)/2]
	}
	return median(1), median(3), median(3) <= median(1)+g.slack
}

func TestTheSoakTellsALeakFromNoise(t *testing.T) {
	for _, g := range gauges {
		var steady, leaking []float64
		for i := range 120 {
			steady = append(steady, float64(min(i, 25)+20*(i%7/6)))
			leaking = append(leaking, steady[i]+float64(i)/5)
		}
		if _, _, flat := g.trend(steady); !flat {
			t.Errorf("%s: warming up and spikes pass for a leak", g.name)
		}
		if _, _, flat := g.trend(leaking); flat {
			t.Errorf("%s: a leak of one in five samples passes", g.name)
		}
	}
}

// read returns the gauges of a running node.
func (n *node) read() (values []float64) {
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", filepath.Join(n.home, "control", "node.sock"))
	}}}
	response, err := client.Get("http://passby/metrics")
	n.must(err)
	defer func() { n.must(response.Body.Close()) }()
	text, err := io.ReadAll(response.Body)
	n.must(err)
	for _, g := range gauges {
		_, rest, _ := strings.Cut(string(text), "\n"+g.metric+" ")
		line, _, _ := strings.Cut(rest, "\n")
		value, err := strconv.ParseFloat(line, 64)
		if err != nil {
			n.Fatalf("%s is not among the metrics: %v", g.metric, err)
		}
		values = append(values, value/g.unit)
	}
	return values
}

// Fourteen nodes stay and are watched, of which four publish. Six leave, by
// signal or kill -9, and come back, at times as strangers with a new home.
func TestSoak(t *testing.T) {
	if *soak == 0 {
		t.Skip("it runs with -soak 20m")
	}
	const count, staying, publishing, samples = 20, 14, 4, 120
	nodes, sources, tickets, radio := []*node{}, []*changingFolder{}, []string{}, newRadio(t)
	publish := func(i int) string {
		sources[i].change()
		return ask[actors.Published](nodes[i], "publish", fmt.Sprint("c", i), sources[i].dir).Ticket.String()
	}
	folder := func(n *node, channel int) string { return filepath.Join(n.out, fmt.Sprint(channel)) }
	subscribe := func(n *node, channel int) {
		ask[json.RawMessage](n, "subscribe", tickets[channel], "--to", folder(n, channel))
	}
	run := func(n *node) { n.run(radio, "--reclaim-after", "20s", "--fault", "loss=0.05") }
	for i := range count {
		nodes = append(nodes, newNode(t))
		if i < publishing {
			sources = append(sources, newChangingFolder(t, 8, 400*kB))
			tickets = append(tickets, publish(i))
		}
	}
	join := func(n *node) {
		for channel := range tickets {
			subscribe(n, channel)
		}
		run(n)
	}
	for _, n := range nodes {
		join(n)
	}

	var series [staying][][]float64 // by node and gauge
	var changes, returns, strangers int
	start := time.Now()
	for sample := range samples {
		for until := start.Add(*soak * time.Duration(sample+1) / samples); time.Now().Before(until); time.Sleep(2 * time.Second) {
			publish(rand.N(publishing))
			changes++
			switch changes % 6 {
			case 1, 4:
				i := staying + rand.N(count-staying)
				if rand.N(2) == 0 {
					nodes[i].stop()
				}
				nodes[i].kill()
				if rand.N(8) > 0 {
					returns++
					run(nodes[i])
				} else {
					nodes[i], strangers = newNode(t), strangers+1
					join(nodes[i])
				}
			case 2: // a new exporter takes the place of the old
				subscribe(nodes[rand.N(staying)], rand.N(publishing))
			}
		}
		for i := range series {
			if series[i] == nil {
				series[i] = make([][]float64, len(gauges))
			}
			for g, value := range nodes[i].read() {
				series[i][g] = append(series[i][g], value)
			}
		}
	}

	t.Logf("%d changes, %d returns and %d strangers", changes, returns, strangers)
	for g, gauge := range gauges {
		var warmMean, endMean, worst float64
		for i := range series {
			warm, end, flat := gauge.trend(series[i][g])
			warmMean, endMean, worst = warmMean+warm/staying, endMean+end/staying, max(worst, end-warm)
			if !flat {
				t.Errorf("node %d: %s rose from %.1f to %.1f: %.0f", i, gauge.name, warm, end, series[i][g])
			}
		}
		t.Logf("%s: %.1f when warm, %.1f at the end, and the worst rise is %.1f", gauge.name, warmMean, endMean, worst)
	}
	for _, n := range nodes {
		for channel, s := range sources {
			export := node{out: folder(n, channel)}
			n.await("it has caught up", func() bool { return export.differences(s.dir) == "" })
		}
		if c := n.status().Counters; c.ActorRestarts+c.StoreErrors > 0 {
			t.Errorf("%+v\n%s", c, n.logged())
		}
	}
}
