package spread

// Never stands for the time of something that did not happen.
const Never = -1

// A Result is what one run measured. Times are seconds from its start, or Never.
// Its targets are the nodes that have a radio, lack some of the file at the
// start, and corrupt nothing.
type Result struct {
	Seed uint64 `json:"seed"`
	// Hash covers every contact, and who got which chunk when.
	Hash    string  `json:"run_hash"`
	Nodes   int     `json:"nodes"` // that have a radio
	Targets int     `json:"targets"`
	Ran     float64 `json:"simulated_s"`

	// Finished says that every target has the whole file.
	Finished bool `json:"finished"`
	// Delay is PACS's dissemination delay, from First to Last; Never unless Finished.
	Delay float64 `json:"delay_s"`
	// First is when the first chunk to arrive was begun, and Last when the last arrived.
	First float64 `json:"first_s"`
	Last  float64 `json:"last_s"`
	// CompleteFraction is the share of targets with the whole file, and HeldFraction
	// the share that has come of the chunks that they lacked.
	CompleteFraction float64 `json:"complete_fraction"`
	HeldFraction     float64 `json:"held_fraction"`

	// The measures from here to the curves are taken between First and Last.

	Contacts int64 `json:"contacts"`
	// ContactEffectiveness is the share of the time of all contacts in which wanted data passed.
	ContactEffectiveness float64 `json:"contact_effectiveness"`
	// UselessContacts is the share of contacts at whose start both held the same chunks.
	UselessContacts float64 `json:"useless_contacts"`
	// Redundancy is that share without the contacts in which both held nothing, or both everything.
	Redundancy float64 `json:"redundancy"`
	// StartupDelay is the mean time from the start of a contact to its first
	// wanted data, in those that passed any; Never if none did.
	StartupDelay float64 `json:"startup_delay_s"`

	// The measures of the air cover the whole run. In the contact engine a slot counts as one frame.

	Frames int64 `json:"frames"`
	Bytes  int64 `json:"bytes"`
	// Airtime is the sum over all senders.
	Airtime float64 `json:"airtime_s"`
	// FrameEfficiency is the share that carried wanted data, of the frames that
	// anyone heard. In the contact engine it is the share of the bytes that were kept.
	FrameEfficiency float64 `json:"frame_efficiency"`

	Crashes       int   `json:"crashes"`
	ActorRestarts int64 `json:"actor_restarts"`
	WrongChunks   int64 `json:"wrong_chunks"` // that failed their hash, and were not kept

	// Infection is the share of targets with the whole file, Chunks the share of
	// chunks that all targets hold, and Held is HeldFraction, each over time.
	Infection Curve `json:"infection"`
	Chunks    Curve `json:"chunks"`
	Held      Curve `json:"held"`
	// Completed has for each node with a radio the time at which it had the whole file.
	Completed []float64 `json:"-"`

	// Replay is nil unless the scenario asks for one.
	Replay *Replay `json:"replay,omitempty"`
}

// Until returns the time from First, as Delay counts it, until a share of the targets had the file; or Never.
func (r *Result) Until(share float64) float64 {
	if r.Targets == 0 {
		return 0
	}
	if t := r.Infection.When(share); t != Never {
		return t - r.First
	}
	return Never
}

// A Curve is a share that rises in steps from 0: its first, and at most curvePoints more.
type Curve []Point

// A Point says that a share was reached at time T.
type Point struct {
	T     float64 `json:"t"`
	Share float64 `json:"share"`
}

const curvePoints = 200

// At returns the share at time t.
func (c Curve) At(t float64) (share float64) {
	for _, p := range c {
		if p.T <= t {
			share = p.Share
		}
	}
	return share
}

// When returns the time at which a share was reached, or Never.
func (c Curve) When(share float64) float64 {
	for _, p := range c {
		if p.Share >= share {
			return p.T
		}
	}
	return Never
}

// A rise counts toward a total, and draws its curve.
type rise struct {
	count, total int
	curve        Curve
}

// add moves the curve's last point up until that point has closed one of the curve's
// equal steps. The first point never moves.
func (r *rise) add(t float64) {
	r.count++
	step := func(count int) int { return (count*curvePoints + r.total - 1) / r.total }
	if r.count > 2 && step(r.count) == step(r.count-1) {
		r.curve = r.curve[:len(r.curve)-1]
	}
	r.curve = append(r.curve, Point{t, r.share()})
}

func (r *rise) share() float64 {
	if r.total == 0 {
		return 1
	}
	return float64(r.count) / float64(r.total)
}
