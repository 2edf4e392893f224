package group

import (
	"time"

	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/messages"
)

// Effects is what a member wants done, in the order of the fields.
type Effects struct {
	Cancel    bool        // end the uplink's job
	Edition   *Edition    // all pieces in the store are of another edition, and must go
	Keep      []PieceHash // pieces for the store to await; each that it holds is answered with Gained
	Want      []PieceHash // pieces to ask neighbors for; each is answered with Gained when it has come
	Assembled []Assembled // pieces to prove and store; each is answered with Gained or Rejected
	Start     *Job        // the uplink's next job
	Check     []PieceHash // all pieces, to be joined into the file; answered with Checked
	// Takers, unless nil, is how many neighbors lack each piece that any neighbor lacks.
	Takers map[messages.ContentTag]int
	Send   [][]byte // messages to seal and broadcast
	Wake   time.Time
	// Over says that the member has left, and Err why, if the file is not whole.
	Over bool
	Err  error
}

// Assembled is a sealed piece whose packets have all come. Its bytes are not proved yet.
type Assembled struct {
	PieceHash
	Data []byte
}

// An outbox gathers the effects of one step.
type outbox struct {
	Effects
	self *record
	room int
}

func (o *outbox) wake(at time.Time) { o.Wake = pace.Sooner(o.Wake, at) }

func (o *outbox) send(items ...item) { o.Send = append(o.Send, pack(o.self.id, o.room, items...)...) }

func (o *outbox) take() Effects {
	effects := o.Effects
	o.Effects = Effects{}
	return effects
}
