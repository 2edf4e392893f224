//go:build !unix

package goruntime

import "time"

// cpuTime is not known here, so the runtime keeps its defaults.
func cpuTime() (time.Duration, bool) { return 0, false }
