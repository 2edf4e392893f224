// Package rig runs real programs on emulated air. Each host is a network
// namespace whose only interface, air0, leads to one shared medium, which charges
// airtime for every frame, loses frames for each receiver, and keeps a ledger.
// Nothing leaves the namespaces. A Rig needs Linux, root and iproute2.
//
// It uses nothing of passby but the model of the air, so it is the same for every racer.
package rig

import "github.com/passby-net/passby/internal/sim/air"

// Interface is the name of every host's link.
const Interface = "air0"

type (
	// Air says what a transmission costs.
	Air = air.Model
	// A Ledger counts what one host put on the air.
	Ledger = air.Ledger
)

// The airs of the races. Wire is none at all: two hosts on a veth pair, always
// in range, with no loss and no ledger.
var (
	Flat = air.Flat
	WiFi = air.WiFi
	Wire = Air{}
)

// Total adds ledgers up.
func Total(ledgers []Ledger) Ledger { return air.Total(ledgers) }
