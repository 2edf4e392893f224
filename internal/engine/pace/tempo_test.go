package pace

import (
	"testing"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

func TestTempoIsHeardOnlyOnFullAir(t *testing.T) {
	const frame = 6 * params.NoticedFrameTime
	for name, c := range map[string]struct {
		gaps []time.Duration
		want time.Duration
	}{
		"full, slow air":   {[]time.Duration{frame, frame, frame * 5 / 4}, frame},
		"scattered frames": {[]time.Duration{frame, 3 * frame, 7 * frame, 2 * frame, 5 * frame}, 0},
		"fast air":         {[]time.Duration{params.NoticedFrameTime / 2}, 0},
	} {
		var tempo Tempo
		now := start
		for i := range 30 {
			now = now.Add(c.gaps[i%len(c.gaps)])
			tempo.Heard(now, mtu, mtu)
		}
		got, _ := tempo.Now(now)
		if old, _ := tempo.Now(now.Add(params.CostLife)); got != c.want || old != 0 {
			t.Errorf("%s: got %s and later %s, want %s", name, got, old, c.want)
		}
	}
}

func TestSlowAdviceIsBoundedAndIsNotKeptAliveByAFastSender(t *testing.T) {
	var tempo Tempo
	tempo.Advised(start, &messages.Advice{Frame: time.Hour, Pause: time.Hour})
	fast, now := &messages.Advice{Frame: ms}, start
	tempo.Advised(now, fast)
	if frame, pause := tempo.Now(now); frame <= ms || frame >= params.MaxFrameTime || pause != params.MaxHold {
		t.Errorf("got a frame of %s and a pause of %s", frame, pause)
	}
	for now.Sub(start) <= params.CostLife+2*params.MaxHold {
		now = now.Add(10 * ms)
		tempo.Advised(now, fast)
	}
	if frame, pause := tempo.Now(now); frame != ms || pause != 0 {
		t.Errorf("later, got a frame of %s and a pause of %s", frame, pause)
	}
}
