package publish

import (
	"time"

	"github.com/passby-net/passby/messages"
)

const (
	// A run commits its proposals in batches, but soon enough for them to go on the
	// air meanwhile. On a slow disk, commits take at most a tenth of the time.
	commitBytes = 1 << 20
	commitDelay = 200 * time.Millisecond
	commitShare = 10
)

// An outbox holds a run's proposals until they are committed, and counts them in its report once they are.
type outbox struct {
	run       *run
	proposals []fileProposal
	bytes     int
	commitAt  time.Time
	paths     int            // that the channel will have
	commits   int            // that the channel has had, if this run is alone in it
	stale     []fileProposal // which another version has made out of date
	err       error          // of a commit in the middle of reading a file
}

type fileProposal struct {
	*proposal
	entry
	isNew bool // the channel has no such file, or only its tombstone
}

func (o *outbox) add(d fileProposal) error {
	o.proposals, o.bytes = append(o.proposals, d), o.bytes+messages.Len(d.cert)
	if d.base.Version == 0 {
		o.paths++
	}
	if o.bytes >= commitBytes {
		o.commitMeanwhile()
	}
	return o.err
}

func (o *outbox) commitMeanwhile() {
	if len(o.proposals) > 0 && o.err == nil {
		o.err = o.commit(unsealed)
	}
}

func (o *outbox) commit(how sealing) error {
	r, pending := o.run, o.proposals
	o.proposals, o.bytes = nil, 0
	proposals := make([]*proposal, len(pending))
	for i, d := range pending {
		proposals[i] = d.proposal
	}
	start := r.publisher.now()
	err := r.publisher.signer.commit(r.Ticket, proposals, how)
	end := r.publisher.now()
	o.commitAt = end.Add(max(commitDelay, commitShare*end.Sub(start)))
	if len(proposals) > 0 {
		o.commits++
	}
	for _, d := range pending {
		if err != nil {
			r.failAttempt(d.entry, err.Error(), attempt{messages.FileIDOf(r.channel, d.cert.Path), d.base.Version})
		} else {
			o.count(d)
		}
	}
	return err
}

func (o *outbox) count(d fileProposal) {
	r := o.run
	switch {
	case isStale(d.err):
		o.stale = append(o.stale, d)
	case d.err != nil:
		r.fail(d.entry, d.err.Error())
	case d.cert.Deleted:
		r.report.Deleted++
		_ = r.publisher.signer.dropNote(r.channel, d.cert.File()) // or else at the next run
	case d.isNew:
		r.report.Added, r.report.Bytes = r.report.Added+1, r.report.Bytes+d.cert.Content.Size
	default:
		r.report.Changed, r.report.Bytes = r.report.Changed+1, r.report.Bytes+d.cert.Content.Size
	}
}

// isAlone reports whether nobody else has signed anything in the channel since the run began.
func (o *outbox) isAlone() (bool, error) {
	_, commits, err := o.run.publisher.signer.look(o.run.channel)
	return commits == o.commits, err
}
