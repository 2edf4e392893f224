package pace

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

func TestOneAbsurdReportIsForgotten(t *testing.T) {
	const rtt, gap = 200 * time.Millisecond, time.Millisecond
	for name, absurd := range map[string]func(acked, newest messages.Seq) messages.Report{
		"held for ever": func(acked, _ messages.Seq) messages.Report {
			return messages.Report{Seq: acked, Held: messages.MaxReportTime}
		},
		"held for the whole round trip": func(acked, _ messages.Seq) messages.Report { return messages.Report{Seq: acked, Held: rtt} },
		"of the frame just sent":        func(_, newest messages.Seq) messages.Report { return messages.Report{Seq: newest} },
		"with a run that took for ever": func(acked, _ messages.Seq) messages.Report {
			return messages.Report{Seq: acked, Runs: []messages.Run{{First: acked - 8, Last: acked, Heard: 8, Took: messages.MaxReportTime}}}
		},
	} {
		for _, at := range []messages.Seq{210, 400} { // as the first report, and among others
			p, link, now := NewPacer(radio.Info{MTU: 1400}, rand.New(rand.NewPCG(1, 1))), &Link{}, time.Unix(0, 0)
			first := messages.Seq(p.Next())
			for seq := range messages.Seq(600) {
				now = now.Add(gap)
				p.Sent(now, 1400, messages.Anyone, nil, true)
				acked := first + seq - messages.Seq(rtt/gap)
				if seq == at {
					report := absurd(acked, first+seq)
					p.Report(now, now, 2, link, &report)
				}
				if seq > 210 && seq%10 == 0 {
					p.Report(now, now, 1, link, &messages.Report{Seq: acked, Room: 1024, Runs: []messages.Run{{First: acked - 8, Last: acked, Heard: 8, Took: 8 * gap}}})
				}
			}
			if (p.base.least-rtt).Abs() > 2*gap || p.Patience() > 20*rtt {
				t.Errorf("after a report %s at frame %d, the round trip is %s and the patience %s", name, at, p.base.least, p.Patience())
			}
		}
	}
}
