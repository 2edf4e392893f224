// Package manual finds the commands in the README and the docs, for the tests
// that check them (in cmd/passby) and run them (in tests/cli).
package manual

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// A Kind is how a piece of code stands in its page.
type Kind int

// The kinds.
const (
	Mention Kind = iota // in backticks within a sentence, and perhaps only a part of a command
	Block               // indented or fenced; its lines may be meant for several machines
	Script              // fenced as sh, which promises that it runs as it stands
)

// A Piece is some code in a page.
type Piece struct {
	Place string // FILE:LINE
	Kind  Kind
	Text  string
}

var backticks = regexp.MustCompile("`([^`]+)`")

// Pieces returns those of all pages in the repository at root.
func Pieces(root string) (all []Piece, err error) {
	for _, pattern := range []string{"*.md", "docs/*.md"} {
		paths, _ := filepath.Glob(filepath.Join(root, pattern)) // the pattern is well formed
		for _, path := range paths {
			text, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			all = append(all, piecesOf(filepath.Base(path), string(text))...)
		}
	}
	return all, nil
}

func piecesOf(name, page string) (all []Piece) {
	lines := strings.Split(page, "\n")
	for i := 0; i < len(lines); i++ {
		piece := Piece{Place: fmt.Sprintf("%s:%d", name, i+1), Kind: Block}
		if language, fenced := strings.CutPrefix(lines[i], "```"); fenced {
			i++
			for ; i < len(lines) && lines[i] != "```"; i++ {
				piece.Text += lines[i] + "\n"
			}
			if language == "sh" {
				piece.Kind = Script
			}
			all = append(all, piece)
		} else if strings.HasPrefix(lines[i], "    ") && i > 0 && lines[i-1] == "" {
			for ; i < len(lines) && strings.HasPrefix(lines[i], "    "); i++ {
				piece.Text += lines[i][4:] + "\n"
			}
			i--
			all = append(all, piece)
		} else {
			for _, match := range backticks.FindAllStringSubmatch(lines[i], -1) {
				all = append(all, Piece{piece.Place, Mention, strings.ReplaceAll(match[1], `\|`, "|")})
			}
		}
	}
	return all
}

var (
	whole  = regexp.MustCompile(`(?m)(?:^(?:\$ )? *|[|&;] *|go run \./cmd/|sudo (?:-u \S+ )?)(?:\w+=\S* )*passby (.*)`)
	nested = regexp.MustCompile(`\$\(passby ([^)]*)\)`)
	aside  = regexp.MustCompile(`(?m) +#.*|^alias .*`)
)

// Calls returns what follows the word passby wherever a piece runs the program.
func (p Piece) Calls() (calls []string) {
	text := aside.ReplaceAllString(strings.ReplaceAll(p.Text, "\\\n", " "), "")
	for _, form := range []*regexp.Regexp{whole, nested} {
		for _, match := range form.FindAllStringSubmatch(text, -1) {
			calls = append(calls, match[1])
		}
	}
	return calls
}
