package main

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mattn/go-shellwords"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/tests/manual"
)

// placeholder matches what the reader is to fill in, such as TICKET, FILE.opml or $PWD.
var placeholder = regexp.MustCompile(`^[A-Z][A-Z_]*\b|\b[A-Z]{4,}\b|\$|\.\.\.`)

// checkCall holds a call against the real commands. One that is partial may lack operands and values.
func checkCall(call string, partial bool) error {
	if partial {
		call = strings.NewReplacer("[", "", "]...", "", "]", "").Replace(call) + " VALUE"
	}
	words, err := new(shellwords.Parser).Parse(call)
	if err != nil || len(words) == 0 || placeholder.MatchString(words[0]) {
		return err
	}
	root := rootCommand()
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	root.InitDefaultVersionFlag()
	cmd, words, err := root.Find(words)
	if err != nil {
		return err
	}
	cmd.InitDefaultHelpFlag()
	flags := cmd.Flags()
	flags.AddFlagSet(cmd.InheritedFlags())
	if err := flags.ParseAll(words, func(flag *pflag.Flag, value string) error {
		if placeholder.MatchString(value) || partial && strings.HasPrefix(value, "--") {
			flag.Changed = true
			return nil
		}
		return flags.Set(flag.Name, value)
	}); err != nil {
		return err
	}
	operands := flags.Args()
	if flags.Changed("help") || partial && (!cmd.HasSubCommands() || len(operands) == 0 || placeholder.MatchString(operands[0])) {
		return nil
	}
	if err := cmd.ValidateArgs(operands); err != nil {
		return err
	}
	return cmd.ValidateRequiredFlags()
}

func TestCheckCallFindsMistakes(t *testing.T) {
	for call, partial := range map[string]bool{
		"shore photos": true, "share photos --wach": true, "feed ad URL": true, "run --strategy best": true,
		"get TICKET": false, "status now": false, "run --carry": false,
	} {
		if checkCall(call, partial) == nil {
			t.Errorf("%q passes", call)
		}
	}
}

// tests/cli also runs those in the manual's blocks, but for the few that it names as onlyChecked.
func TestCommandsInTheManualAndTheHelpExist(t *testing.T) {
	testsize.SkipIfQuick(t)
	pieces, err := manual.Pieces("../..")
	if err != nil {
		t.Fatal(err)
	}
	var add func(*cobra.Command)
	add = func(cmd *cobra.Command) {
		pieces = append(pieces, manual.Piece{Place: fmt.Sprintf("the help of %q", cmd.CommandPath()), Kind: manual.Block, Text: cmd.Example})
		for _, sub := range cmd.Commands() {
			add(sub)
		}
	}
	root := rootCommand()
	add(root)
	notCommands := []string{"private network 1"} // a salt
	packagePath := regexp.MustCompile(` (\./(?:actors|cmd|config|internal|messages|radio|storage|tests)[\w/]*)`)
	checked := 0
	for _, piece := range pieces {
		calls := piece.Calls()
		// Tables leave the program's name out.
		first, _, _ := strings.Cut(piece.Text, " ")
		if cmd, _, _ := root.Find([]string{first}); cmd != nil && cmd != root && piece.Kind == manual.Mention && strings.Contains(piece.Text, "--") {
			calls = append(calls, piece.Text)
		}
		for _, call := range calls {
			if err := checkCall(call, piece.Kind == manual.Mention); err != nil && !slices.Contains(notCommands, call) {
				t.Errorf("%s: passby %s: %v", piece.Place, call, err)
			}
			checked++
		}
		for line := range strings.Lines(piece.Text) {
			for _, match := range packagePath.FindAllStringSubmatch(line, -1) {
				if _, err := os.Stat("../../" + match[1]); err != nil && strings.Contains(line, "go ") {
					t.Errorf("%s: there is no package %s", piece.Place, match[1])
				}
			}
		}
	}
	t.Logf("checked %d calls", checked)
	if checked < 100 {
		t.Errorf("only %d calls were found", checked)
	}
}
