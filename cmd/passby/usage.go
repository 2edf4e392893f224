package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
)

// A misuse is a command's own finding that it was called wrongly.
type misuse struct{ error }

func misused(err error) error {
	if err == nil {
		return nil
	}
	return misuse{err}
}

// A failure is any other error of a command. Errors that are not failures, such
// as all of cobra's, are wrong usage.
type failure struct{ error }

func markFailures(cmd *cobra.Command) {
	for _, sub := range cmd.Commands() {
		markFailures(sub)
	}
	run := cmd.RunE
	if run == nil {
		return
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		err := run(cmd, args)
		if _, wrong := errors.AsType[misuse](err); wrong || err == nil {
			return err
		}
		if errors.Is(err, context.Canceled) && endedBy(cmd.Context(), err) {
			err = errInterrupted
		}
		return failure{err}
	}
}

// endedBy reports whether err says that ctx has ended.
func endedBy(ctx context.Context, err error) bool {
	return ctx.Err() != nil && (errors.Is(err, ctx.Err()) || errors.Is(err, context.Cause(ctx)))
}

// endedBySignal drops the error of a command for which a signal is the normal end.
func endedBySignal(ctx context.Context, err error) error {
	if endedBy(ctx, err) {
		return nil
	}
	return err
}

// operands checks the arguments against the names in capitals on a command's
// usage line, of which those in brackets may be left out.
func operands(cmd *cobra.Command, args []string) error {
	var names []string
	for _, word := range strings.Fields(cmd.Use)[1:] {
		if strings.HasPrefix(word, "-") { // a flag that is required
			break
		}
		names = append(names, word)
	}
	switch {
	case len(args) > 0 && cmd.HasSubCommands():
		cmd.SuggestionsMinimumDistance = 2
		if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
			return fmt.Errorf("unknown command %q for %q; did you mean %s?", args[0], cmd.CommandPath(), near[0])
		}
		return fmt.Errorf("unknown command %q for %q", args[0], cmd.CommandPath())
	case len(args) > len(names):
		return fmt.Errorf("unexpected argument %q; the usage is: %s", args[len(names)], cmd.UseLine())
	case len(args) < len(names) && !strings.HasPrefix(names[len(args)], "["):
		return fmt.Errorf("%s is missing; the usage is: %s", names[len(args)], cmd.UseLine())
	}
	// An empty path would mean the current folder, and is nearly always a script's unset variable.
	for i, arg := range args {
		if arg == "" {
			return fmt.Errorf("%s is empty; the usage is: %s", strings.Trim(names[i], "[]"), cmd.UseLine())
		}
	}
	return nil
}

// refuseEmpty refuses flags that are given an empty value, which is nearly always a script's unset variable.
func refuseEmpty(cmd *cobra.Command, flags ...string) error {
	for _, name := range flags {
		if f := cmd.Flag(name); f.Changed && f.Value.String() == "" {
			return misuse{fmt.Errorf("--%s is empty; give it a value, or leave it out", name)}
		}
	}
	return nil
}

// storablePath returns the absolute form of a path that the store is to keep. Such a path must be UTF-8.
func storablePath(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err == nil && !utf8.ValidString(path) {
		err = misuse{fmt.Errorf("the path %q is not UTF-8; rename it, or give a link to it", path)}
	}
	return path, err
}
