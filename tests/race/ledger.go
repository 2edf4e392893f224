package main

import (
	"encoding/json"
	"fmt"

	"github.com/passby-net/passby/tests/rig"
)

// An ns3Ledger counts what one of ns-3's radios did.
type ns3Ledger struct {
	rig.Ledger
	ns3Counts
}

// ns3Counts are the counts that the emulated channel does not have.
type ns3Counts struct {
	Expired    int   `json:"expired"` // frames that waited too long in the queue
	Retries    int   `json:"retries"`
	Abandoned  int   `json:"abandoned"` // frames that ran out of retries
	HeardBytes int64 `json:"heard_bytes"`

	// These two are of the whole channel, and are the same in every radio's ledger.
	LagMillis   float64 `json:"lag_ms"` // the furthest that ns-3 fell behind the wall clock, since it was last asked
	LateSeconds float64 `json:"late_s"` // how long it has been over 10 ms behind
}

// parseLedgers reads wifi.cc's answer to "stats": each host's ledger, then the access point's if there is one.
func parseLedgers(line []byte, hosts int) (ledgers []ns3Ledger, err error) {
	if err := json.Unmarshal(line, &ledgers); err != nil {
		return nil, fmt.Errorf("read ns-3's ledgers: %w", err)
	}
	if len(ledgers) < hosts {
		return nil, fmt.Errorf("ns-3 gave %d ledgers for %d hosts", len(ledgers), hosts)
	}
	return ledgers, nil
}

// ledgersSince returns what each radio did between two successive readings.
func ledgersSince(before, after []ns3Ledger) []ns3Ledger {
	var ledgers []ns3Ledger
	for i, l := range after {
		old := before[i]
		l.Unicasts -= old.Unicasts
		l.Broadcasts -= old.Broadcasts
		l.Bytes -= old.Bytes
		l.Airtime -= old.Airtime
		l.QueueDrops -= old.QueueDrops
		l.Expired -= old.Expired
		l.Retries -= old.Retries
		l.Abandoned -= old.Abandoned
		l.HeardBytes -= old.HeardBytes
		l.LateSeconds -= old.LateSeconds
		ledgers = append(ledgers, l)
	}
	return ledgers
}

// splitLedgers returns the part of each ledger that both channels have, and the total of the rest.
func splitLedgers(ledgers []ns3Ledger) (common []rig.Ledger, total ns3Counts) {
	for _, l := range ledgers {
		common = append(common, l.Ledger)
		total.Expired += l.Expired
		total.Retries += l.Retries
		total.Abandoned += l.Abandoned
		total.HeardBytes += l.HeardBytes
		total.LagMillis, total.LateSeconds = round(l.LagMillis, 2), round(l.LateSeconds, 2)
	}
	return common, total
}
