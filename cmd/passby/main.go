// Command passby trades signed files with any node that comes within range. Its
// commands only read arguments and print: the work is in the packages they call.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/cli/goruntime"
	"github.com/passby-net/passby/internal/cli/progress"
)

const (
	exitFailed = 1
	exitUsage  = 2
)

// errInterrupted ends the context of every command, on SIGINT or SIGTERM.
var errInterrupted = errors.New("interrupted")

func main() {
	ctx := untilSignal()
	go goruntime.Run(ctx)
	cmd, err := rootCommand().ExecuteContextC(ctx)
	if err == nil {
		return
	}
	for i, line := range strings.Split(strings.TrimSpace(advice.ForCommandLine(err.Error())), "\n") {
		line = progress.Printable(strings.ReplaceAll(line, "\t", "  "))
		if i == 0 {
			line = "passby: " + line
		}
		fmt.Fprintln(os.Stderr, line)
	}
	if _, failed := errors.AsType[failure](err); failed {
		os.Exit(exitFailed)
	}
	fmt.Fprintf(os.Stderr, "See `%s --help`.\n", cmd.CommandPath())
	os.Exit(exitUsage)
}

// untilSignal returns a context that the first signal ends. The second ends the process.
func untilSignal() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		cancel(errInterrupted)
		<-signals
		fmt.Fprintln(os.Stderr, "passby: stopped at once")
		os.Exit(exitFailed)
	}()
	return ctx
}
