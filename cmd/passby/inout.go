package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/spf13/cobra"
)

// maxInput bounds a file that is read whole, in case the wrong one is named.
const maxInput = 32 << 20

// readInput reads a file, or standard input for "-". A signal ends the wait for it.
func readInput(cmd *cobra.Command, path string) ([]byte, error) {
	var text []byte
	done := make(chan error, 1)
	go func() {
		in := cmd.InOrStdin()
		if path != "-" {
			f, err := os.Open(path)
			if err != nil {
				done <- err
				return
			}
			defer func() { _ = f.Close() }()
			in = f
		}
		var err error
		text, err = io.ReadAll(io.LimitReader(in, maxInput+1))
		if len(text) > maxInput {
			err = fmt.Errorf("%s is too large to be a key, statements or a list of feeds; check the path", path)
		}
		done <- err
	}()
	select {
	case err := <-done:
		return text, err
	case <-cmd.Context().Done():
		return nil, cmd.Context().Err()
	}
}

type writtenFile struct {
	File string `json:"file"`
}

// export writes text to the file in args, which must be new, or else to standard output.
func (c *console) export(args []string, mode fs.FileMode, text []byte) error {
	if len(args) == 0 || args[0] == "-" {
		err := c.refuseJSON()
		if err == nil {
			_, err = c.cmd.OutOrStdout().Write(text)
		}
		return err
	}
	f, err := os.OpenFile(args[0], os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already; remove it, or give another name", args[0])
	} else if err != nil {
		return err
	}
	_, err = f.Write(text)
	if err = errors.Join(err, f.Sync(), f.Close()); err != nil {
		return errors.Join(err, os.Remove(args[0]))
	}
	c.say("Wrote " + args[0] + ".")
	return show(c, writtenFile{args[0]}, nil)
}
