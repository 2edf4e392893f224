// Package metrics turns a node's state into Prometheus metrics. It reads that
// state at each scrape, so it costs nothing between them, and changes nothing.
package metrics

import (
	"context"
	"net/http"
	"reflect"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/passby-net/passby/actors"
)

// scrapeTime is under Prometheus's own default limit of 10 s.
const scrapeTime = 8 * time.Second

// Metrics serves one node's metrics, from a registry of its own.
type Metrics struct {
	http.Handler
	prometheus.Registerer
}

// New returns the metrics of node, and of the Go runtime and process.
func New(node *actors.Node) Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{node}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return Metrics{promhttp.HandlerFor(registry, promhttp.HandlerOpts{}), registry}
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("passby_"+name, help, labels, nil)
}

// No label holds a name that a neighbor chooses: it could add series without
// end, and a guest would learn of unlisted channels.
var (
	actorsAlive = describe("actors", "Actors that are alive.")
	radioUp     = describe("radio_up", "1 if the radio is on the air.", "radio")
	neighbors   = describe("neighbors", "Neighbors heard on the radio.", "radio")
	channels    = describe("channels", "Channels that are here.", "role")
	troubled    = describe("troubled_channels", "Channels that something other than the air keeps from being completed.", "role")
	wantedFiles = describe("wanted_files", "Files that are wanted here, whole or not.", "role")
	wholeFiles  = describe("whole_files", "Wanted files that are whole.", "role")
	wantedBytes = describe("wanted_bytes", "The size of the wanted files.", "role")
	heldBytes   = describe("held_bytes", "Verified bytes of the wanted files.", "role")
)

type collector struct{ node *actors.Node }

// Describe sends no descriptions, so the registry checks the metrics at each scrape instead.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTime)
	defer cancel()
	var all []actors.Channel
	status, err := c.node.Status(ctx)
	if err == nil {
		all, err = c.node.Channels(ctx)
	}
	if err != nil {
		out <- prometheus.NewInvalidMetric(actorsAlive, err)
		return
	}
	collectCounters(out, status.Counters)
	collectRadios(out, status)
	collectChannels(out, all)
}

func gauge[T int | int64](d *prometheus.Desc, value T, labels ...string) prometheus.Metric {
	return prometheus.MustNewConstMetric(d, prometheus.GaugeValue, float64(value), labels...)
}

// collectCounters names each metric after its counter's JSON field, so that a new counter needs no code here.
func collectCounters(out chan<- prometheus.Metric, counters actors.Counters) {
	for field, value := range reflect.ValueOf(counters).Fields() {
		name := field.Tag.Get("json")
		if name == "actors" {
			out <- gauge(actorsAlive, value.Int())
			continue
		}
		d := describe(name+"_total", "The count of "+strings.ReplaceAll(name, "_", " ")+" since the node started.")
		out <- prometheus.MustNewConstMetric(d, prometheus.CounterValue, float64(value.Int()))
	}
}

func collectRadios(out chan<- prometheus.Metric, status actors.Status) {
	heard := map[string]int{} // two radios may have one name
	for _, name := range status.Radios {
		heard[name] = 0
	}
	for _, n := range status.Neighbors {
		heard[n.Radio]++
	}
	for name, count := range heard {
		up, label := 1, strings.ToValidUTF8(name, "?")
		if status.Down[name] != "" {
			up = 0
		}
		out <- gauge(radioUp, up, label)
		out <- gauge(neighbors, count, label)
	}
}

func collectChannels(out chan<- prometheus.Metric, all []actors.Channel) {
	for _, role := range []string{"own", "followed", "carried"} {
		var sum actors.Channel
		var count, inTrouble int
		for _, ch := range all {
			if roleOf(ch) != role {
				continue
			}
			count++
			if ch.Trouble != "" {
				inTrouble++
			}
			sum.Files, sum.WholeFiles = sum.Files+ch.Files, sum.WholeFiles+ch.WholeFiles
			sum.Bytes, sum.HaveBytes = sum.Bytes+ch.Bytes, sum.HaveBytes+ch.HaveBytes
		}
		out <- gauge(channels, count, role)
		out <- gauge(troubled, inTrouble, role)
		out <- gauge(wantedFiles, sum.Files, role)
		out <- gauge(wholeFiles, sum.WholeFiles, role)
		out <- gauge(wantedBytes, sum.Bytes, role)
		out <- gauge(heldBytes, sum.HaveBytes, role)
	}
}

func roleOf(ch actors.Channel) string {
	switch {
	case ch.Own:
		return "own"
	case ch.Carried:
		return "carried"
	}
	return "followed"
}
