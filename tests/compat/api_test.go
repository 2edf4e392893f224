package compat

import (
	"fmt"
	"go/constant"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/passby-net/passby/tests/promise"
)

const module = "github.com/passby-net/passby/"

var public = regexp.MustCompile(`^` + regexp.QuoteMeta(module) + `(actors|config|messages|radio|storage)(/\w+)?$`)

func TestExportedNamesAreKept(t *testing.T) {
	list := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", module+"actors", module+"radio/...")
	list.Stderr = os.Stderr
	exports := map[string]string{}
	for line := range strings.Lines(string(must(list.Output()))) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	var api []string
	for path := range exports {
		if !public.MatchString(path) {
			continue
		}
		scope := must(packages.Import(path)).Scope()
		for _, name := range scope.Names() {
			for _, line := range describe(scope.Lookup(name)) {
				api = append(api, strings.TrimPrefix(path, module)+"."+name+line)
			}
		}
	}
	for _, line := range api {
		if strings.Contains(line, "internal/") {
			t.Errorf("no other program could name this type: %s", line)
		}
	}
	promise.Keep(t, "testdata/api.txt", api)
}

// describe returns what a program may rely on of o, a line for each field and method.
func describe(o types.Object) (lines []string) {
	if !o.Exported() {
		return nil
	}
	switch o := o.(type) {
	case *types.Const:
		if o.Val().Kind() == constant.String { // such words are stored and sent; a limit may change
			return []string{" const " + spell(o.Type()) + " = " + o.Val().ExactString()}
		}
		return []string{" const " + spell(o.Type())}
	case *types.TypeName:
	default:
		return []string{" " + spell(o.Type())}
	}
	switch t := o.Type().Underlying().(type) {
	case *types.Struct:
		lines = []string{" struct"}
		for i := range t.NumFields() {
			if f := t.Field(i); f.Exported() {
				lines = append(lines, strings.TrimRight(fmt.Sprintf(".%s %s %s", f.Name(), spell(f.Type()), t.Tag(i)), " "))
			}
		}
	case *types.Interface: // on one line, since a method more breaks those who implement it
		var methods []string
		for m := range t.Methods() {
			if m.Exported() {
				methods = append(methods, m.Name()+" "+spell(m.Type()))
			}
		}
		return []string{" interface{" + strings.Join(methods, "; ") + "}"}
	default:
		lines = []string{" " + spell(t)}
	}
	for m := range types.NewMethodSet(types.NewPointer(o.Type())).Methods() {
		if m.Obj().Exported() {
			lines = append(lines, "."+m.Obj().Name()+" "+spell(m.Type()))
		}
	}
	return lines
}

func spell(t types.Type) string {
	return types.TypeString(unnamed(t), func(p *types.Package) string { return strings.TrimPrefix(p.Path(), module) })
}

// unnamed drops the names of a function's parameters and results, which may change.
func unnamed(t types.Type) types.Type {
	f, ok := t.(*types.Signature)
	if !ok {
		return t
	}
	strip := func(list *types.Tuple) *types.Tuple {
		var bare []*types.Var
		for v := range list.Variables() {
			bare = append(bare, types.NewParam(token.NoPos, nil, "", unnamed(v.Type())))
		}
		return types.NewTuple(bare...)
	}
	return types.NewSignatureType(nil, nil, nil, strip(f.Params()), strip(f.Results()), f.Variadic())
}
