// Package testsize tells tests how much work they may do. It is only for tests.
//
//	go test -short ./...           a sample, for the loop of editing and testing
//	go test ./...                  everything but the heavy cases
//	PASSBY_FULL=1 go test ./...    everything, as in CI
//
// Tests that are picked with -run, and without -short, run in full.
//
// CI runs the race detector with both -short and PASSBY_FULL=1. So a test that is
// too slow for the detector asks testing.Short, and one that the detector should see asks Quick.
package testsize

import (
	"flag"
	"os"
	"strconv"
	"testing"
)

// Variable asks for the heavy cases, when it is 1 in the environment.
const Variable = "PASSBY_FULL"

// Full reports whether the heavy cases are to run. Call it from a test, and not
// from TestMain, so that Go's test cache sees the variable being read.
func Full() bool {
	picked := flag.Lookup("test.run").Value.String() != ""
	return os.Getenv(Variable) == "1" || picked && !testing.Short()
}

// Quick reports whether only a sample is to run.
func Quick() bool { return testing.Short() && !Full() }

// SkipUnlessFull skips a heavy case, and says how to run it.
func SkipUnlessFull(t testing.TB) {
	t.Helper()
	if !Full() {
		t.Skip("a heavy case: it runs with " + Variable + "=1, or when -run picks it")
	}
}

// SkipIfQuick skips a test that is not part of the sample.
func SkipIfQuick(t testing.TB) {
	t.Helper()
	if Quick() {
		t.Skip("it runs without -short")
	}
}

// Parallel lets n parallel tests run at once, unless -parallel is given. It is for the
// TestMain of tests that mostly wait, since Go's default is one test for each core.
func Parallel(n int) {
	_ = flag.Set("test.parallel", strconv.Itoa(n)) // the flag exists in every test, and m.Run parses the command line later
}
