package main

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/passby-net/passby/tests/rig"
)

// maxLagMillis is how far ns-3 may fall behind the wall clock in a run that counts.
const maxLagMillis = 100

// An outcome is what was seen in one run.
type outcome struct {
	elapsed    time.Duration
	isFinished bool
	wholeBytes []int64      // at each receiver
	ledgers    []rig.Ledger // of each host, then of ns-3's access point

	// Only ns-3 fills in the rest.
	counts      ns3Counts
	finishTimes []time.Duration // of the receivers that finished
	fairness    *fairness
}

// A result is the score of one run, and a line of the output. The parts that do not apply are nil.
type result struct {
	Race     string   `json:"race"`
	Tool     string   `json:"tool"`
	Seed     uint64   `json:"seed"`
	Error    string   `json:"error,omitempty"`
	Seconds  *float64 `json:"seconds"` // null if it did not finish
	MB       float64  `json:"mb"`
	MBPerSec float64  `json:"mb_per_s"` // of whole, identical files at the slowest receiver
	*onAir
	*fairness
	*onNS3
	*traffic
	*yardstick // of the tool blast
}

type onAir struct {
	OfLimit float64 `json:"of_limit"` // the rate, over the most that the air allows
}

type onNS3 struct {
	OfBlast     float64   `json:"of_blast"` // the rate, over the yardstick's
	KeptUp      bool      `json:"kept_up"`
	EachSeconds []float64 `json:"each_s,omitempty"` // when each of several receivers finished
	ns3Counts
}

type traffic struct {
	rig.Ledger
	ReceiverBytes int64 `json:"receiver_bytes"` // sent by the receivers that are not sources too
}

// score judges a run. The yardstick matters only on ns-3.
func score(r race, y yardstick, o outcome) (result, error) {
	delivered := slices.Min(o.wholeBytes)
	rate := float64(delivered) / o.elapsed.Seconds()
	res := result{MB: round(float64(delivered)/mb, 2), MBPerSec: round(rate/mb, 3), fairness: o.fairness}
	if o.isFinished {
		res.Seconds = new(round(o.elapsed.Seconds(), 2))
	}
	if r.isOnWire() {
		return res, nil
	}
	res.traffic = totalTraffic(r, o.ledgers)
	if delivered > res.Bytes {
		return result{}, fmt.Errorf("%d bytes arrived, but only %d crossed the air", delivered, res.Bytes)
	}
	if r.scene == nil {
		res.onAir = &onAir{OfLimit: round(rate/r.air.Limit(r.loss, len(r.receivers())), 3)}
		return res, nil
	}
	if y.bestMBPerSec() == 0 {
		return result{}, fmt.Errorf("%s has no yardstick: add blast to --tools", r.name)
	}
	res.onNS3 = &onNS3{OfBlast: round(rate/mb/y.bestMBPerSec(), 3), KeptUp: o.counts.LagMillis < maxLagMillis, ns3Counts: o.counts}
	if len(o.wholeBytes) > 1 {
		for _, took := range slices.Sorted(slices.Values(o.finishTimes)) {
			res.EachSeconds = append(res.EachSeconds, round(took.Seconds(), 2))
		}
	}
	return res, nil
}

func totalTraffic(r race, ledgers []rig.Ledger) *traffic {
	t := &traffic{Ledger: rig.Total(ledgers)}
	t.Airtime = round(t.Airtime, 2)
	receivers := r.receivers()
	for host, l := range ledgers {
		if slices.Contains(receivers, host) && !r.isSource(host) {
			t.ReceiverBytes += l.Bytes
		}
	}
	return t
}

// figure is what the table compares: a share of the air, or else MB/s.
func (r result) figure() float64 {
	switch {
	case r.onAir != nil:
		return r.OfLimit
	case r.onNS3 != nil:
		return r.OfBlast
	}
	return r.MBPerSec
}

func (r result) hasLagged() bool { return r.onNS3 != nil && !r.KeptUp }

func round(x float64, places int) float64 {
	return math.Round(x*math.Pow10(places)) / math.Pow10(places)
}

func median(figures []float64) float64 {
	sorted := slices.Sorted(slices.Values(figures))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
