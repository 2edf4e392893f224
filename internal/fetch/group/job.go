package group

import (
	"context"
	"errors"
	"time"
)

// An Uplink is a member's way to the origin: HTTP, or the simulator's model of it.
type Uplink interface {
	// Start begins a job and returns. It calls r one method at a time, and Ended
	// last, unless ctx ends first.
	Start(ctx context.Context, job Job, r Receiver)
}

// A Receiver takes what a job yields.
type Receiver interface {
	// Paid counts bytes as they cross the uplink.
	Paid(bytes int)
	// Found answers a probe. An edition without a validator cannot be split,
	// and all its pieces follow.
	Found(e Edition)
	// Piece takes a piece with its seam. It must not keep data.
	Piece(index int, data []byte) error
	Ended(err error)
}

// A Job is work for an uplink.
type Job struct {
	Serial int
	Ask    Ask
	Budget int64 // the most bytes that it and all earlier jobs may pay, or -1
	// For AskPieces:
	Edition      Edition
	First, Count int
	// Last says that no later request may come to show that the file was
	// rewritten during this one, so the origin is asked before the last piece counts.
	Last bool
}

// An Ask is a kind of job.
type Ask int

// The kinds of job. All but the first are probes.
const (
	AskPieces  Ask = iota
	AskEdition     // what the file is; all of it only if it cannot be split
	AskAll         // what the file is, and all of it
	AskUnsplit     // all of it, in one request without a range
	AskCompare     // what the file is, and nothing more
)

// ErrBudget is wrapped by the failure of a job that needs more than its budget.
var ErrBudget = errors.New("the budget does not cover the file")

// A Failure is an error of an uplink, with what to do about it. Any other error is passing.
type Failure struct {
	Err   error
	Kind  FailureKind
	After time.Duration // how long the origin asks to be left alone
}

// A FailureKind says what a failure means.
type FailureKind int

// The kinds of failure.
const (
	Passing      FailureKind = iota // trying again may work
	Lasting                         // this member cannot fetch the file
	Changed                         // the origin has another version now
	Unsplittable                    // its answers do not add up to one file
)

func (f Failure) Error() string { return f.Err.Error() }
func (f Failure) Unwrap() error { return f.Err }
