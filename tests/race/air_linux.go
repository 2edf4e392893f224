package main

import (
	"context"
	"time"
)

// raceOnAir runs a heat on the rig's emulated channel, or on its wire.
func raceOnAir(h *heat) (o outcome) {
	begin := h.tool.prepare(h)
	switch {
	case h.contact > 0: // nobody is told when a passing contact begins
		begin()
		h.sleep(time.Second + h.startDelay())
	case !h.isOnWire() && h.tool.name != "passby": // a lost ARP reply makes some peers give up
		h.do(h.rig.FillARPTables)
	}
	h.rig.ClearLedgers()
	h.rig.Up()
	if start := time.Now(); h.contact > 0 {
		h.sleep(h.contact)
		o.elapsed, o.isFinished = h.contact, true
	} else {
		begin()
		ctx, cancel := context.WithTimeout(h.ctx, h.plan.timeout)
		defer cancel()
		o.isFinished = h.err == nil
		for _, host := range h.receivers() { // one at a time, since watching a hundred costs CPU
			o.isFinished = o.isFinished && h.awaitFiles(ctx, host)
		}
		o.elapsed = time.Since(start)
	}
	h.rig.Down()
	o.ledgers = h.rig.Ledgers()
	return o
}
