package api_test

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

var update = flag.Bool("update", false, "add what is new to the list")

const (
	module = "github.com/mispstamp/mispstamp/"
	list   = "testdata/api.txt"
)

// TestAPI fails if anything in the list is gone or has changed, which would break a program that uses it, and if
// anything is offered that is not in the list, because it could then never be taken back.
func TestAPI(t *testing.T) {
	offered := offer(t)
	promised := strings.FieldsFunc(string(oracle.Read(t, list)), func(r rune) bool { return r == '\n' })
	for _, line := range promised {
		if !slices.Contains(offered, line) {
			t.Errorf("gone: %s", line)
		}
	}
	if *update && !t.Failed() {
		if err := os.WriteFile(list, []byte(strings.Join(offered, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, line := range offered {
		if !slices.Contains(promised, line) {
			t.Errorf("new, and to be added with -update if it is meant: %s", line)
		}
	}
}

// offer returns a line for each thing that the public packages export.
func offer(t *testing.T) (lines []string) {
	out, _ := oracle.Run(t, "go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}",
		module+"media", module+"astiavbsf")
	exports := map[string]string{}
	for line := range strings.Lines(string(out)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(exports[path])
	})
	for path := range exports {
		name, ours := strings.CutPrefix(path, module)
		if !ours || strings.Contains(name, "internal/") || strings.HasPrefix(name, "cgo/") {
			continue
		}
		p, err := packages.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, member := range p.Scope().Names() {
			for _, line := range describe(p.Scope().Lookup(member)) {
				lines = append(lines, name+": "+line)
			}
		}
	}
	slices.Sort(lines)
	return lines
}

func describe(object types.Object) (lines []string) {
	if !object.Exported() {
		return nil
	}
	short := func(p *types.Package) string { return p.Name() }
	line := func(name string, of types.Type) string { return name + " " + types.TypeString(unnamed(of), short) }
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprint(line(object.Name(), object.Type()), " = ", object.Val())}
	case *types.TypeName:
		if fields, ok := object.Type().Underlying().(*types.Struct); ok {
			lines = append(lines, object.Name()+" struct")
			for field := range fields.Fields() {
				if field.Exported() {
					lines = append(lines, line(object.Name()+"."+field.Name(), field.Type()))
				}
			}
		} else {
			lines = append(lines, line(object.Name(), object.Type().Underlying()))
		}
		for method := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
			if method.Obj().Exported() {
				lines = append(lines, line(object.Name()+"."+method.Obj().Name(), method.Type()))
			}
		}
		return lines
	}
	return []string{line(object.Name(), object.Type())}
}

// unnamed takes the names out of a function's type, because no caller depends on them.
func unnamed(of types.Type) types.Type {
	signature, ok := of.(*types.Signature)
	if !ok {
		return of
	}
	bare := func(tuple *types.Tuple) *types.Tuple {
		var variables []*types.Var
		for v := range tuple.Variables() {
			variables = append(variables, types.NewParam(token.NoPos, nil, "", unnamed(v.Type())))
		}
		return types.NewTuple(variables...)
	}
	return types.NewSignatureType(nil, nil, nil, bare(signature.Params()),
		bare(signature.Results()), signature.Variadic())
}
