package air

import (
	"math"
	"time"
)

// A Standard is a table of unicast rates.
type Standard string

// The standards. N has one stream in 20 MHz.
const (
	G Standard = "802.11g"
	N Standard = "802.11n"
)

// 802.11's timing, and its bytes beyond those of an Ethernet frame.
const (
	sifs         = 10 * time.Microsecond
	dsssPreamble = 192 * time.Microsecond
	ofdmPreamble = 28 * time.Microsecond // with the signal extension, and half a symbol of padding
	htPreamble   = 44 * time.Microsecond
	macBytes     = 25
	ackBytes     = 14
	blockAckSize = 32
)

// A rate is one modulation and coding.
type rate struct {
	mbit     float64
	halfLost float64 // the SINR in dB at which half of all full frames are lost
	preamble time.Duration
}

var (
	dsssRates = []rate{{1, -3.5, dsssPreamble}, {2, 1, dsssPreamble}, {5.5, 3.5, dsssPreamble}, {11, 6.5, dsssPreamble}}
	ofdmRates = []rate{
		{6, 0.3, ofdmPreamble}, {9, 2.8, ofdmPreamble}, {12, 3.3, ofdmPreamble}, {18, 5.8, ofdmPreamble},
		{24, 9, ofdmPreamble}, {36, 12.1, ofdmPreamble}, {48, 16.3, ofdmPreamble}, {54, 17.6, ofdmPreamble},
	}
	// The tables are sorted by speed.
	gRates = []rate{
		dsssRates[0], dsssRates[1], dsssRates[2], ofdmRates[0], ofdmRates[1], dsssRates[3],
		ofdmRates[2], ofdmRates[3], ofdmRates[4], ofdmRates[5], ofdmRates[6], ofdmRates[7],
	}
	nRates = []rate{
		{6.5, 0.3, htPreamble}, {13, 3.3, htPreamble}, {19.5, 5.8, htPreamble}, {26, 9, htPreamble},
		{39, 12.1, htPreamble}, {52, 16.3, htPreamble}, {58.5, 17.6, htPreamble}, {65, 18.9, htPreamble},
	}
)

func (s Standard) rates() []rate {
	if s == N {
		return nRates
	}
	return gRates
}

// upTo returns the rates that are no faster than mbit, and at least the slowest.
func upTo(rates []rate, mbit float64) []rate {
	for len(rates) > 1 && rates[len(rates)-1].mbit > mbit {
		rates = rates[:len(rates)-1]
	}
	return rates
}

// basicRate is a broadcast's: any speed, as robust as 802.11g is at that speed.
func basicRate(mbit float64) rate {
	rates := upTo(gRates, mbit)
	r := rates[len(rates)-1]
	r.mbit = mbit
	return r
}

// ackRate returns the fastest mandatory rate of the same family that is no faster than r.
func (r rate) ackRate() rate {
	switch {
	case r.preamble == dsssPreamble:
		return r
	case r.mbit >= 24:
		return ofdmRates[4]
	case r.mbit >= 12:
		return ofdmRates[2]
	}
	return ofdmRates[0]
}

// success returns the chance that a frame is decoded at a SINR in dB. For a full
// frame it rises from 10% to 90% within about 1.3 dB, and each byte is at equal risk.
func (r rate) success(sinr float64, size int) float64 {
	const steepness, certain = 3.4, 4
	margin := sinr - r.halfLost
	if margin > certain {
		return 1
	}
	return math.Pow(1+math.Exp(-steepness*margin), -float64(size)/fullFrame)
}
