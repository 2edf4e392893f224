package main

import (
	"errors"
	"os"
	"runtime"
	"runtime/pprof"

	"github.com/spf13/pflag"
)

// profiles are the paths of Go profiles to write, if any.
type profiles struct{ cpu, memory string }

func (p *profiles) addFlags(fs *pflag.FlagSet) {
	fs.StringVar(&p.cpu, "cpu-profile", "", "write a CPU profile to this `file` on exit")
	fs.StringVar(&p.memory, "mem-profile", "", "write a memory profile to this `file` on exit")
	fs.Lookup("cpu-profile").Hidden, fs.Lookup("mem-profile").Hidden = true, true
}

// around calls run, and writes the profiles of that call. It makes their files first, so that a wrong path does not waste a run.
func (p *profiles) around(run func() error) (err error) {
	if p.cpu != "" {
		var f *os.File
		if f, err = os.Create(p.cpu); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, f.Close()) }()
		if err := pprof.StartCPUProfile(f); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	if p.memory != "" {
		var f *os.File
		if f, err = os.Create(p.memory); err != nil {
			return err
		}
		defer func() {
			runtime.GC() // the profile is as of the last collection
			err = errors.Join(err, pprof.Lookup("allocs").WriteTo(f, 0), f.Close())
		}()
	}
	return run()
}
