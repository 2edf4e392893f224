package main

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
)

// programs holds the paths of the programs that are built for the races. Those that a plan does not need are empty.
type programs struct{ passby, norm, ns3 string }

// buildPrograms also checks for what the races need besides the tools, so that nothing is missed in mid-run.
func (p plan) buildPrograms(ctx context.Context, work string) (built programs, err error) {
	if slices.ContainsFunc(p.races, race.isAboutFairness) {
		if err := errors.Join(findProgram("ping", "iputils-ping"), findProgram("iperf3", "iperf3"), findProgram("ss", "iproute2")); err != nil {
			return built, err
		}
	}
	if slices.ContainsFunc(p.races, func(r race) bool { return r.scene != nil }) {
		built.ns3, err = ns3Program.compile(ctx)
		if err != nil {
			return built, fmt.Errorf("the ns-3 channel: %w", err)
		}
	}
	if slices.Contains(toolNames(p.tools), "norm") {
		built.norm, err = normProgram.compile(ctx)
		if err != nil {
			return built, err
		}
	}
	if slices.Contains(toolNames(p.tools), "passby") {
		built.passby, err = findOrBuildPassby(ctx, p.passby, work)
	}
	return built, err
}

func findOrBuildPassby(ctx context.Context, program, work string) (string, error) {
	if program != "" {
		return exec.LookPath(program)
	}
	program = filepath.Join(work, "passby")
	// Under sudo, git refuses to describe a checkout that is somebody else's.
	build := exec.CommandContext(ctx, "go", "build", "-buildvcs=false", "-o", program, "github.com/passby-net/passby/cmd/passby")
	if out, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build passby: %w\n%srun this inside the checkout, or give --passby PATH", err, out)
	}
	return program, nil
}
