package tests

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var commandLineAdvice = regexp.MustCompile("`passby [a-z]|run passby\\b|[ (\"]--[a-z]{2}")

// A program that embeds passby has no passby command, and none of its flags.
func TestTheLibraryGivesNoCommandLineAdvice(t *testing.T) {
	const flagHelp = "../config/table.go"
	files, checked := token.NewFileSet(), 0
	check := func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") || filepath.ToSlash(path) == flagHelp {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			if text, ok := node.(*ast.BasicLit); ok && text.Kind == token.STRING {
				checked++
				if commandLineAdvice.MatchString(text.Value) {
					t.Errorf("%s: %s names a command or flag; use a phrase of internal/base/advice", files.Position(text.Pos()), text.Value)
				}
			}
		}
		return nil
	}
	for _, wing := range wings[wingOf("actors"):wingOf("internal/base")] {
		if err := filepath.WalkDir("../"+wing, check); err != nil {
			t.Fatal(err)
		}
	}
	if checked < 500 {
		t.Errorf("found only %d strings", checked)
	}
}
