package sweep

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/passby-net/passby/internal/sim/spread"
)

// Figures has a number for each measure, or nil if some run has none: a mean of
// only the runs that finished would flatter the slowest.
type Figures struct {
	Delay                *float64 `json:"delay_s"`
	TimeTo90             *float64 `json:"time_to_90_s"`
	FirstChunk           *float64 `json:"first_chunk_s"`
	CompleteFraction     *float64 `json:"complete_fraction"`
	HeldFraction         *float64 `json:"held_fraction"`
	ContactEffectiveness *float64 `json:"contact_effectiveness"`
	UselessContacts      *float64 `json:"useless_contacts"`
	Redundancy           *float64 `json:"redundancy"`
	StartupDelay         *float64 `json:"startup_delay_s"`
	FrameEfficiency      *float64 `json:"frame_efficiency"`
	Airtime              *float64 `json:"airtime_s"`
	Contacts             *float64 `json:"contacts"`
	Frames               *float64 `json:"frames"`
	Bytes                *float64 `json:"bytes"`
	Crashes              *float64 `json:"crashes"`
	ActorRestarts        *float64 `json:"actor_restarts"`
	WrongChunks          *float64 `json:"wrong_chunks"`
	Simulated            *float64 `json:"simulated_s"`
}

// A Unit says how a measure is shown.
type Unit int

// The units. A count of Incidents is shown only if there were any.
const (
	Seconds Unit = iota
	Share
	Count
	Incidents
)

// A Measure is one number that a run yields.
type Measure struct {
	Name, Title string // as in JSON, and for people
	Unit        Unit
	// Of returns a run's value, which is below zero if it has none.
	Of func(*spread.Result) float64
	in func(*Figures) **float64
}

// In returns the measure's figure, or nil.
func (m Measure) In(f Figures) *float64 { return *m.in(&f) }

// Measures returns all, in the order in which they are shown.
func Measures() []Measure {
	type r = *spread.Result
	type f = *Figures
	return []Measure{
		{"delay_s", "delay", Seconds, func(r r) float64 { return r.Delay }, func(f f) **float64 { return &f.Delay }},
		{"time_to_90_s", "time to 90% of nodes", Seconds, func(r r) float64 { return r.Until(0.9) }, func(f f) **float64 { return &f.TimeTo90 }},
		{"first_chunk_s", "wait for the first chunk", Seconds, func(r r) float64 { return r.First }, func(f f) **float64 { return &f.FirstChunk }},
		{"complete_fraction", "nodes complete", Share, func(r r) float64 { return r.CompleteFraction }, func(f f) **float64 { return &f.CompleteFraction }},
		{"held_fraction", "chunks delivered", Share, func(r r) float64 { return r.HeldFraction }, func(f f) **float64 { return &f.HeldFraction }},
		{"contact_effectiveness", "contact effectiveness", Share, func(r r) float64 { return r.ContactEffectiveness }, func(f f) **float64 { return &f.ContactEffectiveness }},
		{"useless_contacts", "useless contacts", Share, func(r r) float64 { return r.UselessContacts }, func(f f) **float64 { return &f.UselessContacts }},
		{"redundancy", "redundancy", Share, func(r r) float64 { return r.Redundancy }, func(f f) **float64 { return &f.Redundancy }},
		{"startup_delay_s", "start-up delay", Seconds, func(r r) float64 { return r.StartupDelay }, func(f f) **float64 { return &f.StartupDelay }},
		{"frame_efficiency", "frame efficiency", Share, func(r r) float64 { return r.FrameEfficiency }, func(f f) **float64 { return &f.FrameEfficiency }},
		{"airtime_s", "airtime", Seconds, func(r r) float64 { return r.Airtime }, func(f f) **float64 { return &f.Airtime }},
		{"contacts", "contacts", Count, func(r r) float64 { return float64(r.Contacts) }, func(f f) **float64 { return &f.Contacts }},
		{"frames", "frames", Count, func(r r) float64 { return float64(r.Frames) }, func(f f) **float64 { return &f.Frames }},
		{"bytes", "bytes on the air", Count, func(r r) float64 { return float64(r.Bytes) }, func(f f) **float64 { return &f.Bytes }},
		{"crashes", "crashes", Incidents, func(r r) float64 { return float64(r.Crashes) }, func(f f) **float64 { return &f.Crashes }},
		{"actor_restarts", "actor restarts", Incidents, func(r r) float64 { return float64(r.ActorRestarts) }, func(f f) **float64 { return &f.ActorRestarts }},
		{"wrong_chunks", "wrong chunks refused", Incidents, func(r r) float64 { return float64(r.WrongChunks) }, func(f f) **float64 { return &f.WrongChunks }},
		{"simulated_s", "time simulated", Seconds, func(r r) float64 { return r.Ran }, func(f f) **float64 { return &f.Simulated }},
	}
}

// An Outcome sums up the runs of one point.
type Outcome struct {
	Figures // the means
	// CI95 has the half-widths of the means' 95% confidence intervals. A single run has none.
	CI95     Figures `json:"ci95"`
	Nodes    int     `json:"nodes"` // that have a radio
	Runs     int     `json:"runs"`
	Finished int     `json:"finished_runs"`
}

// A Row is a point with its outcome.
type Row struct {
	Values map[string]string `json:"values"`
	Outcome
	Hash string `json:"run_hash"`

	Cells   []string `json:"-"` // the values in the order of the axes
	Results Results  `json:"-"`
}

// A Summary is the result of a sweep.
type Summary struct {
	*Outcome        // of the only point; nil if there are several
	Hash     string `json:"run_hash"` // of every run
	Points   []Row  `json:"points"`

	Axes     []Axis   `json:"axes"`
	Notes    []string `json:"notes"`
	Scenario string   `json:"scenario"`
	Version  string   `json:"version"`
}

// Summarize sums up a sweep, all of whose runs must have been made.
func (p *Plan) Summarize(results Results) Summary {
	s := Summary{Hash: results.hash(), Axes: p.Axes, Notes: p.Notes, Scenario: p.Scenario, Version: p.Version}
	for i, point := range p.Points {
		runs := results[i*p.Runs : (i+1)*p.Runs]
		row := Row{Values: map[string]string{}, Outcome: runs.outcome(), Hash: runs.hash(), Cells: point.Values, Results: runs}
		for n, a := range p.Axes {
			row.Values[a.Key] = point.Values[n]
		}
		s.Points = append(s.Points, row)
	}
	if len(s.Points) == 1 {
		s.Outcome = &s.Points[0].Outcome
	}
	return s
}

// hash is a lone run's own, so that a run of a sweep can be checked by itself.
func (r Results) hash() string {
	var hashes []string
	for _, result := range r {
		hashes = append(hashes, result.Hash)
	}
	if len(hashes) == 1 {
		return hashes[0]
	}
	return digest(hashes...)
}

func (r Results) outcome() Outcome {
	o := Outcome{Nodes: r[0].Nodes, Runs: len(r)}
	for _, result := range r {
		if result.Finished {
			o.Finished++
		}
	}
	for _, m := range Measures() {
		values := make([]float64, len(r))
		for i, result := range r {
			values[i] = m.Of(result)
		}
		if slices.Min(values) < 0 {
			continue
		}
		mean, margin := Estimate(values)
		*m.in(&o.Figures) = &mean
		if len(r) > 1 {
			*m.in(&o.CI95) = &margin
		}
	}
	return o
}

// Estimate returns the mean, and the half-width of its 95% confidence interval by Student's t; 0 for one value.
func Estimate(values []float64) (mean, margin float64) {
	if slices.Min(values) == slices.Max(values) {
		return values[0], 0
	}
	n := float64(len(values))
	mean, deviation := stat.MeanStdDev(values, nil)
	return mean, distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * deviation / math.Sqrt(n)
}
