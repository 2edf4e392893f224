// Package chaos is the fault campaign. A seed picks a few real nodes, what they
// publish and follow, and all that goes wrong. It runs in virtual time, and opens
// no socket.
//
// One run goes like this:
//
//  1. The seed picks a plan, and the run builds its nodes, network and channels.
//  2. During the storm, users change files and give commands, and faults strike.
//     The truth records what the users did. Every frame, store, export folder and
//     claim of a node is checked against it.
//  3. The faults end, and users repeat the commands that failed. Every node must
//     then come to hold every file as last published.
package chaos

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"time"
)

const (
	// meanStep is the mean time between two steps of the storm.
	meanStep = 250 * time.Millisecond
	// healTime is far more than any seed needs, so that only a true stall fails.
	healTime = 20 * time.Minute
	// settleTime is several rounds of a watcher.
	settleTime = 12 * time.Second
)

// An Outcome is what one seed did.
type Outcome struct {
	Seed    uint64 `json:"seed"`
	Failure string `json:"failure,omitempty"`
	// Events counts what was done and injected, by kind.
	Events map[string]int `json:"events"`
	// HealedIn is the virtual seconds from the end of the storm until every node had every file.
	HealedIn float64 `json:"healed_in_s"`
	// Hash is of every frame on the air.
	Hash string `json:"run_hash"`
}

// A run takes one seed through its phases.
type run struct {
	*scene
	users *users
	storm *storm
	air   *airCheck
}

// Run plays one seed, and tells story, if it is not nil, all that happens. An
// error means that the seed could not be played, not that it failed.
func Run(ctx context.Context, seed uint64, story func(line string)) (_ Outcome, err error) {
	dir, err := makeScratchDir()
	if err != nil {
		return Outcome{}, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	s := newScene(ctx, seed, dir, story)
	r := &run{scene: s, air: newAirCheck(s)}
	healed := r.play()
	o := Outcome{Seed: seed, Events: r.events, HealedIn: healed.Seconds(), Hash: fmt.Sprintf("%016x", r.air.hash.Sum64())}
	if r.failure != nil {
		o.Failure = r.failure.Error()
	}
	return o, errors.Join(r.broken, ctx.Err())
}

// makeScratchDir prefers a folder in memory, where an export's syncs cost nothing.
func makeScratchDir() (string, error) {
	dir, err := os.MkdirTemp("/dev/shm", "passby-chaos")
	if err != nil {
		dir, err = os.MkdirTemp("", "passby-chaos")
	}
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(dir) // as a drive's mount point is
}

// play returns how long the nodes took to heal.
func (r *run) play() (healed time.Duration) {
	defer func() {
		if value := recover(); value != nil {
			r.fail("panic: %v\n%s", value, debug.Stack())
		}
	}()
	r.build()
	r.stormy = true
	for end := r.Now().Add(r.plan.length); r.Now().Before(end) && r.going(); {
		r.users.step()
		r.storm.step()
		r.storm.pass(time.Duration(1 + r.rng.Int64N(int64(2*meanStep))))
		r.checkNodes()
	}
	r.stormy = false
	calm := r.Now()
	r.heal()
	healed = r.Now().Sub(calm)
	r.checkAtRest()
	for _, n := range r.nodes {
		n.shutDown()
	}
	return healed
}

func (r *run) build() {
	r.tell("%+v", r.plan)
	r.tell("%+v", r.weather)
	net := newNetwork(r.scene)
	for range r.plan.nodes {
		r.nodes = append(r.nodes, newNode(r.scene, net.air))
	}
	if r.plan.drawn {
		net.setUpWiFi()
	}
	r.users, r.storm = &users{scene: r.scene}, &storm{scene: r.scene, net: net}
	r.air.net, r.air.onNewVersion = net, r.storm.threaten
	net.connect(r.air.see)
	r.users.settleIn()
	for _, n := range r.nodes {
		if r.going() {
			n.boot()
		}
	}
	r.users.followLargeFile()
}

// heal ends the storm, has users repeat what they must, and waits for every node to have every file.
func (r *run) heal() {
	if !r.going() {
		return
	}
	r.tell("the storm is over")
	r.storm.clear()
	r.users.rejoin()
	for _, ch := range r.truth.channels {
		if ch.setBack { // the user waits for the neighbors to bring back what the backup lacks
			r.await(ch.disagreement)
		}
		r.users.repeat(ch)
	}
	r.await(r.lacking)
}

// await lets time pass until nothing is lacking, and fails the run if that never comes.
func (r *run) await(lacking func() string) {
	for start := r.Now(); r.going(); {
		waited, what := r.Now().Sub(start), lacking()
		if what == "" {
			return
		}
		if waited > healTime {
			r.fail("%s after healing, %s", healTime, what)
		}
		r.Run(max(meanStep, waited/8))
		r.checkNodes()
	}
}

// lacking names something that a node does not yet have as its publisher left it.
func (r *run) lacking() string {
	for _, ch := range r.truth.channels {
		if what := ch.disagreement(); what != "" {
			return what
		}
		for _, n := range r.nodes {
			if what := n.check.lacks(ch); what != "" {
				return fmt.Sprintf("%s's %s: %s", n.name, ch.name(), what)
			}
		}
	}
	return ""
}

// checkAtRest checks what holds once all have healed.
func (r *run) checkAtRest() {
	if r.plan.watchers && r.going() {
		// A watcher may yet sign a file that was only touched. After that, nothing may be signed.
		r.Run(settleTime)
		r.await(r.lacking)
		before := r.air.versions()
		r.Run(settleTime)
		r.checkNodes()
		if more := r.air.versions() - before; more > 0 {
			r.fail("the folders do not settle: %d more versions were signed while nobody changed a file", more)
		}
	}
	for _, n := range r.nodes {
		if r.going() {
			n.check.readEverything()
			n.claims.ask()
		}
	}
	if r.going() {
		r.air.checkSurplus()
	}
}
