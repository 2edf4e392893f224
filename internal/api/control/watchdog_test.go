package control

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyAProbeThatHangsEndsTheWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Hour)
		defer cancel()
		freezes := time.Now().Add(time.Hour)
		awaitSilence(ctx, func() {
			wait := 5 * time.Second // a slow node
			if time.Now().After(freezes) {
				wait = time.Hour
			}
			select {
			case <-time.After(wait):
			case <-ctx.Done():
			}
		})
		if late := time.Since(freezes); late < 0 || late > 15*time.Second {
			t.Errorf("it gave up %s after the node froze", late)
		}
	})
}
