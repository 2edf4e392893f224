package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/internal/base/plaintext"
	"github.com/passby-net/passby/internal/cli/progress"
)

// A console is where a command prints: results on standard output, and all else on standard error.
type console struct {
	cmd  *cobra.Command // the command that is running
	json bool
}

// say writes a line for people on standard error.
func (c *console) say(line string) { fmt.Fprintln(c.cmd.ErrOrStderr(), progress.Sentence(line)) }

// A page is a command's result for people. Rows that follow each other line up.
type page struct{ w io.Writer }

func (p page) row(cells ...string) {
	for i, cell := range cells {
		cells[i] = progress.Printable(cell)
	}
	fmt.Fprintln(p.w, strings.TrimRight(strings.Join(cells, "\t"), "\t"))
}

// fields writes an item's names and values below its heading, and leaves out those that are empty.
func (p page) fields(fields [][2]string) {
	for _, field := range fields {
		if field[1] != "" {
			p.row("  "+field[0], field[1])
		}
	}
}

// brief cuts a publisher's text to about a line. --json gives all of the text.
func brief(text string) string {
	const most = 100
	if runes := []rune(strings.ReplaceAll(text, "\n", " ")); len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return strings.ReplaceAll(text, "\n", " ")
}

// show writes a command's result on standard output: value with --json, and
// else what plain writes, if it is not nil.
func show[T any](c *console, value T, plain func(page)) error {
	out := bufio.NewWriter(c.cmd.OutOrStdout())
	if c.json {
		text, err := json.MarshalIndent(value, "", "  ")
		if err != nil {
			return err
		}
		writeEscaped(out, string(text)+"\n")
	} else if plain != nil {
		columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
		plain(page{columns})
		_ = columns.Flush() // out keeps the error
	}
	return out.Flush()
}

// writeEscaped escapes the control characters that JSON lets stand in a string.
func writeEscaped(out *bufio.Writer, text string) {
	_, _ = io.WriteString(plaintext.Escaper{W: out}, text) // out keeps the error
}

// refuseJSON is for commands whose output is a file.
func (c *console) refuseJSON() error {
	if c.json {
		return misuse{fmt.Errorf("%q writes a file to standard output, and has no --json", c.cmd.CommandPath())}
	}
	return nil
}
