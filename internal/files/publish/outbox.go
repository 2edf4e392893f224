package publish

import (
	"time"

	"github.com/passby-net/passby/messages"
)

const (
	// A run commits its drafts in batches, but soon enough for them to go on the
	// air meanwhile. On a slow disk, commits take at most a tenth of the time.
	commitBytes = 1 << 20
	commitDelay = 200 * time.Millisecond
	commitShare = 10
)

// An outbox holds a run's drafts until they are committed, and counts them in its report once they are.
type outbox struct {
	run      *run
	drafts   []fileDraft
	bytes    int
	commitAt time.Time
	paths    int         // that the channel will have
	commits  int         // that the channel has had, if this run is alone in it
	stale    []fileDraft // which another version has made out of date
	err      error       // of a commit in the middle of reading a file
}

type fileDraft struct {
	*draft
	entry
	isNew bool // the channel has no such file, or only its tombstone
}

func (o *outbox) add(d fileDraft) error {
	o.drafts, o.bytes = append(o.drafts, d), o.bytes+messages.Len(d.cert)
	if d.base.Version == 0 {
		o.paths++
	}
	if o.bytes >= commitBytes {
		o.commitMeanwhile()
	}
	return o.err
}

func (o *outbox) commitMeanwhile() {
	if len(o.drafts) > 0 && o.err == nil {
		o.err = o.commit(unsealed)
	}
}

func (o *outbox) commit(how sealing) error {
	r, pending := o.run, o.drafts
	o.drafts, o.bytes = nil, 0
	drafts := make([]*draft, len(pending))
	for i, d := range pending {
		drafts[i] = d.draft
	}
	start := r.publisher.now()
	err := r.publisher.signer.commit(r.Ticket, drafts, how)
	end := r.publisher.now()
	o.commitAt = end.Add(max(commitDelay, commitShare*end.Sub(start)))
	if len(drafts) > 0 {
		o.commits++
	}
	for _, d := range pending {
		if err != nil {
			r.fail(d.entry, err.Error())
		} else {
			o.count(d)
		}
	}
	return err
}

func (o *outbox) count(d fileDraft) {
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
