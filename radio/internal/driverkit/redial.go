package driverkit

import (
	"context"
	"net"
	"time"
)

// RedialTime is the time from one try to the next. TCP's own backoff would sleep through a short contact.
const RedialTime = time.Second

// Redial calls serve until the radio closes, at most once in RedialTime. Each
// time that it returns, the radio is down for that reason.
func (l *Life) Redial(serve func(try int) error) {
	for try := 0; ; try++ {
		next := time.Now().Add(RedialTime)
		err := serve(try)
		l.SetDown(err.Error())
		if !Sleep(l.ctx, time.Until(next)) {
			return
		}
	}
}

// Dial gives up after RedialTime, but for every eighth try, which leaves time for a far or slow host.
func Dial(ctx context.Context, address string, try int) (net.Conn, error) {
	dialer := net.Dialer{Timeout: RedialTime}
	if try%8 == 3 {
		dialer.Timeout = 5 * RedialTime
	}
	return dialer.DialContext(ctx, "tcp", address)
}

// Sleep reports false if ctx ends before d has passed.
func Sleep(ctx context.Context, d time.Duration) bool {
	if d > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(d):
		}
	}
	return ctx.Err() == nil
}
