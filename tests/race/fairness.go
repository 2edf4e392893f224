package main

import (
	"regexp"
	"slices"
	"strconv"
)

// fairness is how the bystanders fared beside a racer.
type fairness struct {
	PingMillis    *float64 `json:"ping_ms"` // the median; null if no ping was answered
	PingMaxMillis *float64 `json:"ping_max_ms"`
	Pings         int      `json:"pings"` // that were answered
	TCPMBPerSec   float64  `json:"tcp_mb_per_s"`
}

var (
	pingTime      = regexp.MustCompile(`time=(\d+(?:\.\d+)?) ms`)
	bytesReceived = regexp.MustCompile(`\bbytes_received:(\d+)`)
)

// scoreFairness takes what ping printed, and the TCP flow's bytes a second.
func scoreFairness(pingOutput []byte, tcpRate float64) *fairness {
	times := findNumbers(pingTime, pingOutput)
	f := &fairness{Pings: len(times), TCPMBPerSec: round(tcpRate/mb, 3)}
	if len(times) > 0 {
		f.PingMillis, f.PingMaxMillis = new(round(median(times), 1)), new(slices.Max(times))
	}
	return f
}

// tcpBytesReceived adds up the connections that `ss -ti` printed.
func tcpBytesReceived(ssOutput []byte) (sum float64) {
	for _, count := range findNumbers(bytesReceived, ssOutput) {
		sum += count
	}
	return sum
}

func findNumbers(pattern *regexp.Regexp, text []byte) (numbers []float64) {
	for _, match := range pattern.FindAllSubmatch(text, -1) {
		number, _ := strconv.ParseFloat(string(match[1]), 64) // the patterns match only numbers
		numbers = append(numbers, number)
	}
	return numbers
}
