package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/cli/progress"
)

func (a *app) lsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "ls [CHANNEL]",
		Short: "List files, whole or not",
		Long:  "List the files of one channel, given by name or ticket, or of all, and how much of each is held.",
		Example: `  passby ls
  passby ls maps --json`,
		Args: operands,
		RunE: func(_ *cobra.Command, args []string) error {
			channel := ""
			if len(args) > 0 {
				channel = channelName(args[0])
			}
			files, err := ask(a, func(ctx context.Context, node control.Node) ([]actors.File, error) { return node.Files(ctx, channel) })
			if err != nil {
				return err
			}
			if len(files) == 0 {
				a.say("No files are known yet.")
			}
			return show(a, files, func(p page) { writeFiles(p, files) })
		},
	}
}

func writeFiles(p page, files []actors.File) {
	titled := slices.ContainsFunc(files, func(f actors.File) bool { return f.Details.Title != "" })
	if titled {
		p.row("CHANNEL", "VERSION", "SIZE", "HELD", "PATH", "TITLE")
	} else if len(files) > 0 {
		p.row("CHANNEL", "VERSION", "SIZE", "HELD", "PATH")
	}
	for _, f := range files {
		held := "whole"
		if !f.Complete {
			held = fmt.Sprintf("%d%%", min(99, int(100*float64(f.HaveBytes)/float64(max(f.Size, 1)))))
		}
		p.row(f.Channel, strconv.FormatUint(f.Version, 10), units.Size(f.Size), held, f.Path, brief(f.Details.Title))
	}
}

func (a *app) catCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "cat CHANNEL PATH",
		Short: "Write a file from the store to standard output",
		Long: `Write the newest whole version of a file to standard output. If none is whole yet,
it writes the start, as far as that is verified, and the exit status is 1.`,
		Example: "  passby cat maps north/readme.txt",
		Args:    operands,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := a.refuseJSON(); err != nil {
				return err
			}
			return a.use(func(ctx context.Context, node control.Node) error {
				return node.Copy(ctx, cmd.OutOrStdout(), channelName(args[0]), args[1])
			})
		},
	}
}

func (a *app) verifyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "verify",
		Short: "Hash the whole store again, and drop what is damaged",
		Long: `Hash the whole store again. Damaged chunks are dropped, to be fetched anew; their
files are listed, and the exit status is 1. If the damage is in the store's own records,
it is rebuilt from all that can be read.`,
		Example: "  passby verify",
		Args:    operands,
		RunE: func(*cobra.Command, []string) error {
			v, err := ask(a, func(ctx context.Context, node control.Node) (actors.Verified, error) { return node.Verify(ctx) })
			if err != nil {
				return err
			}
			err = show(a, v, func(p page) {
				p.row(fmt.Sprintf("Checked %s, %s, %s: %d damaged.",
					progress.Count(v.Files, "file"), progress.Count(v.Chunks, "chunk"), units.Size(v.Bytes), v.DamagedChunks))
				writeFiles(p, v.Damaged)
			})
			if err == nil && v.Rebuilt != "" {
				err = errors.New(v.Rebuilt)
			}
			if err == nil && v.DamagedChunks > 0 {
				err = fmt.Errorf("dropped %s; a running node fetches them again, and publishing again restores your own files",
					progress.Count(v.DamagedChunks, "damaged chunk"))
			}
			return err
		},
	}
}
