package actors

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/backstage"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/fetch/group"
	"github.com/passby-net/passby/internal/fetch/origin"
)

// FetchOptions say what a cooperative download fetches, and with whom.
type FetchOptions struct {
	URL string `json:"url"`
	// To is the file, which appears when it is whole.
	To string `json:"to"`
	// Group is the secret that the members share.
	Group string `json:"group"`
	// Peers is how many members to wait for, this one included. With 0, those
	// who are heard within two seconds begin.
	Peers int `json:"peers,omitempty"`
	// SHA256, if set, is the hash that the file must have, in hex.
	SHA256 string `json:"sha256,omitempty"`
	// Budget, if set, is the most bytes to take from the origin.
	Budget *int64 `json:"budget,omitempty"`
	// Distribution, if set, is used instead of the Node's. The group follows the member that begins.
	Distribution config.Distribution `json:"distribution,omitempty"`

	fetchStaging //nolint:unused // package backstage reaches it
}

// fetchStaging runs a download in passby's own simulator.
type fetchStaging = backstage.Hidden[group.Staging] //nolint:unused // package backstage reaches it

// Check says what is wrong with o, without repeating its URL or secret.
func (o FetchOptions) Check() error {
	_, _, err := o.parse()
	return err
}

func (o FetchOptions) parse() (u *url.URL, sum []byte, err error) {
	if o.SHA256 != "" {
		if sum, err = hex.DecodeString(strings.TrimSpace(o.SHA256)); err != nil || len(sum) != sha256.Size {
			return nil, nil, errors.New("a SHA-256 is 64 hex digits, as sha256sum prints it")
		}
	}
	switch {
	case o.To == "":
		err = errors.New("there is no file to write; name one")
	case strings.TrimSpace(o.Group) == "":
		err = errors.New("the group has no secret; agree on one with the other members")
	case o.Peers < 0 || o.Peers > group.MaxMembers:
		err = fmt.Errorf("a group has 1 to %d members, not %d", group.MaxMembers, o.Peers)
	case o.Budget != nil && *o.Budget < 0:
		err = errors.New("the budget is below 0")
	case !slices.Contains([]config.Distribution{"", config.Coded, config.PerPeer, config.PerPacket}, o.Distribution):
		err = fmt.Errorf("distribution %q is not coded, per-peer or per-packet", o.Distribution)
	default:
		u, err = origin.ParseURL(o.URL)
	}
	return u, sum, err
}

// Fetched is how far a cooperative download has got.
type Fetched struct {
	File      string `json:"file"`
	Size      int64  `json:"size"` // -1 while it is unknown
	HaveBytes int64  `json:"have_bytes"`
	Complete  bool   `json:"complete"`
	SHA256    string `json:"sha256,omitempty"`

	// OriginBytes is all that the origin's answers held, useful or not.
	OriginBytes int64 `json:"origin_bytes"`
	// RadioBytes of the file came from other members, and ResumedBytes from an earlier run.
	RadioBytes   int64 `json:"radio_bytes"`
	ResumedBytes int64 `json:"resumed_bytes"`
	// Saving is the share of the bytes, from 0 to 1, that this run did not have to take from the origin.
	Saving float64 `json:"saving"`

	// Members is the most that the group has had, this one included.
	Members      int                 `json:"members"`
	Distribution config.Distribution `json:"distribution,omitempty"`
	// Coordinator is true while this member assigns the portions.
	Coordinator bool `json:"coordinator"`
	// Remark says what the download is waiting for, or what is amiss.
	Remark string `json:"remark,omitempty"`
}

// A Download is a cooperative download on its way. Its methods are safe for concurrent use.
type Download struct {
	options FetchOptions
	sum     []byte
	staging group.Staging // also outside the simulator
	entry   *fetchEntry
	ctx     context.Context
	paid    atomic.Int64
	done    chan struct{}
	finish  func(error)

	mu    sync.Mutex
	state Fetched
	err   error
}

// Fetch begins a cooperative download. It ends by itself when the file is whole
// and no member still needs it, or when ctx ends. The same options resume it.
func (n *Node) Fetch(ctx context.Context, o FetchOptions) (*Download, error) {
	u, sum, err := o.parse()
	if err != nil {
		return nil, err
	}
	o.Distribution = cmp.Or(o.Distribution, n.settings.Distribution)
	d := &Download{options: o, sum: sum, ctx: ctx, done: make(chan struct{}), state: Fetched{File: o.To, Size: -1}}
	staged := backstage.Take(&o)
	if staged != nil {
		d.staging = *staged
	} else {
		d.staging.Key = group.NewKey(o.Group, origin.Resource(u), u.RawQuery)
	}
	d.entry = &fetchEntry{download: d, channel: d.staging.Key.Channel, produce: func() stage.Actor {
		return &fetcher{reporter: n.reporter, store: n.store, intake: &n.intake, stations: n.stations, download: d}
	}}
	if err := n.fetches.reserve(d.entry); err != nil {
		return nil, err
	}
	uplink := origin.NewOrigin(o.URL)
	if staged == nil {
		d.staging.Uplink = uplink
		if err := d.openFile(n.home); err != nil {
			n.fetches.mark(d.entry, fetchEnded)
			close(d.done)
			return nil, err
		}
	}
	var once sync.Once
	finished, release := context.WithCancel(n.life)
	d.finish = func(err error) {
		once.Do(func() {
			release()
			uplink.Close()
			if n.life.Err() == nil {
				n.fetches.mark(d.entry, fetchEnded)
			} else { // all actors are stopping, and in virtual time no other goroutine may send to them
				n.fetches.advance(d.entry, fetchEnded)
			}
			d.close(cmp.Or(d.confirm(), err))
		})
	}
	stop := context.AfterFunc(ctx, func() { d.entry.ref.Send(interrupted{}) })
	context.AfterFunc(finished, func() {
		stop()
		d.finish(ErrClosed)
	})
	n.fetches.mark(d.entry, fetchDue)
	return d, nil
}

// openFile finds out that the file can be written. Its draft is named after the
// home and the group, so that a later run replaces the draft of one that was killed.
func (d *Download) openFile(home string) (err error) {
	if d.state.File, err = filepath.Abs(d.options.To); err != nil {
		return err
	}
	name := sha256.Sum256(fmt.Append(nil, home, d.entry.channel))
	file, err := origin.NewFile(d.state.File, hex.EncodeToString(name[:8]))
	d.staging.Place, d.staging.Present = file.Place, file.Present
	return err
}

// Done is closed when the download has ended.
func (d *Download) Done() <-chan struct{} { return d.done }

// Progress returns how far the download has got, and if it has failed, why.
func (d *Download) Progress() (Fetched, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	s := d.state
	s.OriginBytes = d.paid.Load()
	if s.RadioBytes > 0 {
		s.Saving = max(1-float64(s.OriginBytes)/float64(s.HaveBytes-s.ResumedBytes), 0)
	}
	return s, d.err
}

// report records the member's status. Once the file is in place, the counts of its bytes no longer
// change, whatever happens to the pieces.
func (d *Download) report(s group.Status) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f := &d.state
	f.Members, f.Distribution, f.Coordinator, f.Remark = max(f.Members, s.Members), s.Distribution, s.Coordinates, s.Remark
	if !f.Complete {
		f.setBytes(s)
	}
}

// placed records that the file is in place. s describes the pieces that it was made from.
func (d *Download) placed(s group.Status, sum []byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if text := hex.EncodeToString(sum); text != d.state.SHA256 { // a fetcher that restarts writes the same file again
		d.state.setBytes(s)
		d.state.Complete, d.state.SHA256 = true, text
	}
}

func (f *Fetched) setBytes(s group.Status) {
	f.Size, f.HaveBytes, f.RadioBytes, f.ResumedBytes = s.Size, s.Fetched+s.Radio+s.Resumed, s.Radio, s.Resumed
}

// confirm withdraws Complete if the file has gone since it was placed. A member
// may stay for the others long after that.
func (d *Download) confirm() error {
	s, _ := d.Progress()
	if !s.Complete || d.staging.Present == nil {
		return nil
	}
	err := d.staging.Present(s.Size)
	if err != nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.state.Complete, d.state.SHA256 = false, ""
	}
	return err
}

// close ends the download, which has failed with err unless the file is in place.
func (d *Download) close(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.state.Remark = ""
	if !d.state.Complete {
		d.err = err
	}
	close(d.done)
}
