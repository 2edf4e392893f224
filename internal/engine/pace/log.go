package pace

import (
	"time"

	"github.com/passby-net/passby/messages"
)

// The log forgets a frame after logTime, and holds at most logFrames.
const (
	logFrames = 8192
	logTime   = 30 * time.Second
)

// A FrameNo is a messages.Seq that does not wrap.
type FrameNo uint64

type sent struct {
	at     time.Time
	wait   time.Duration // in the queue, as reckoned then
	lane   *Lane
	to     messages.SenderID
	bytes  int32
	blocks bool // it carries blocks, so a report is expected
}

// frameLog is the frames lately sent.
type frameLog struct {
	frames []sent
	first  FrameNo // of frames[0]
	landed FrameNo // all earlier frames have arrived or been lost
	flight int     // frames of blocks from landed on
}

func (l *frameLog) next() FrameNo { return l.first + FrameNo(len(l.frames)) }

func (l *frameLog) add(s sent) {
	half := len(l.frames) / 2
	if half > 0 && l.first+FrameNo(half) <= l.landed && s.at.Sub(l.frames[half].at) > logTime || len(l.frames) == logFrames {
		l.land(l.first + FrameNo(half))
		l.frames, l.first = append(l.frames[:0], l.frames[half:]...), l.first+FrameNo(half)
	}
	l.frames = append(l.frames, s)
	if s.blocks {
		l.flight++
	} else if l.flight == 0 {
		l.landed = l.next()
	}
}

// land takes all frames before upTo to have left the air, and returns how many frames of blocks that adds.
func (l *frameLog) land(upTo FrameNo) (count int) {
	for ; l.landed < upTo; l.landed++ {
		if l.frames[l.landed-l.first].blocks {
			count++
		}
	}
	l.flight -= count
	return count
}

// index returns a frame's place in frames, if it is there.
func (l *frameLog) index(seq messages.Seq) (int, bool) {
	i := len(l.frames) - 1 - int(messages.Seq(l.next()-1)-seq)
	return i, i >= 0
}

func (l *frameLog) inFlight() []sent { return l.frames[l.landed-l.first:] }

func (s *sent) broadcast() bool { return s.to == messages.Anyone }
