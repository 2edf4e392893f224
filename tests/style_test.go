package tests

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// hiddenStatements returns the statements in a file's if, switch and for headers that a
// reader would not expect there. Expected are a declaration with :=, and the
// assignment of a result that the header then tests, as in `if err = f(); err != nil`.
func hiddenStatements(file *ast.File) (hidden []ast.Stmt) {
	ast.Inspect(file, func(node ast.Node) bool {
		var first ast.Stmt
		var tests []ast.Expr
		switch n := node.(type) {
		case *ast.IfStmt:
			first, tests = n.Init, []ast.Expr{n.Cond}
		case *ast.TypeSwitchStmt:
			first = n.Init
		case *ast.SwitchStmt:
			first, tests = n.Init, []ast.Expr{n.Tag}
			for _, clause := range n.Body.List {
				tests = append(tests, clause.(*ast.CaseClause).List...)
			}
		case *ast.ForStmt:
			if assignment, ok := n.Init.(*ast.AssignStmt); ok && setsTested(assignment, []ast.Expr{n.Cond}) {
				return true // a loop variable that is used after the loop
			}
			first = n.Init
		}
		if first != nil && !expected(first, tests) {
			hidden = append(hidden, first)
		}
		return true
	})
	return hidden
}

func expected(first ast.Stmt, tests []ast.Expr) bool {
	assignment, ok := first.(*ast.AssignStmt)
	if !ok || assignment.Tok == token.DEFINE {
		return ok
	}
	_, call := assignment.Rhs[0].(*ast.CallExpr)
	result := len(assignment.Rhs) == 1 && (call || len(assignment.Lhs) == 2) // or a value with its ok
	return result && setsTested(assignment, tests)
}

// setsTested reports whether a plain assignment sets a variable that one of the tests names.
func setsTested(assignment *ast.AssignStmt, tests []ast.Expr) bool {
	named := map[string]bool{}
	for _, test := range tests {
		if test == nil {
			continue
		}
		for node := range ast.Preorder(test) {
			if name, ok := node.(*ast.Ident); ok {
				named[name.Name] = true
			}
		}
	}
	return assignment.Tok == token.ASSIGN && slices.ContainsFunc(assignment.Lhs, func(target ast.Expr) bool {
		name, ok := target.(*ast.Ident)
		return ok && named[name.Name]
	})
}

func TestNoHeaderHidesAStatement(t *testing.T) {
	files, checked := token.NewFileSet(), 0
	err := filepath.WalkDir("..", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && path != ".." && (strings.HasPrefix(entry.Name(), ".") || entry.Name() == "testdata") {
			return filepath.SkipDir
		}
		if entry.IsDir() || filepath.Ext(path) != ".go" {
			return nil
		}
		file, err := parser.ParseFile(files, path, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil || ast.IsGenerated(file) {
			return err
		}
		checked++
		for _, statement := range hiddenStatements(file) {
			t.Errorf("%s: give this statement a line of its own", files.Position(statement.Pos()))
		}
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatalf("checked %d files: %v", checked, err)
	}
}

func TestWhatAHeaderMayHold(t *testing.T) {
	for statement, want := range map[string]int{
		"if x, err := f(); err != nil {}":        0,
		"if a.x, err = f(); err != nil {}":       0,
		"if v, ok = m[k]; ok {}":                 0,
		"switch err = f(); { case err == nil: }": 0,
		"for i = 0; i < n; i++ {}":               0,
		"if a.x = true; a.y {}":                  1,
		"if a.x = f(); a.x > 0 {}":               1,
		"if x = f(); y {}":                       1,
		"if x = y; x {}":                         1,
		"if n += f(); n > 0 {}":                  1,
		"if x {} else if n++; n > 0 {}":          1,
		"switch f(); x {}":                       1,
		"switch f(); x.(type) {}":                1,
		"for f(); x; {}":                         1,
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p; func _() {"+statement+"}", 0)
		if err != nil {
			t.Fatal(err)
		}
		if got := len(hiddenStatements(file)); got != want {
			t.Errorf("%s: %d hidden statements, want %d", statement, got, want)
		}
	}
}
