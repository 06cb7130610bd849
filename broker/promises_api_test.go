package broker_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/eider-mq/eider/internal/testkit"
)

func TestPromisedGoAPI(t *testing.T) {
	var got []string
	for _, file := range exportsIn(t, ".") {
		lines := describeExports(file)
		got = append(got, lines...)
		for _, imported := range file.Imports {
			name := strings.Trim(imported.Path.Value, `"`)
			mentions := regexp.MustCompile(`\b` + path.Base(name) + `\.`).MatchString
			if i := slices.IndexFunc(lines, mentions); i >= 0 && strings.Contains(name, "/internal/") {
				t.Errorf("users cannot name the internal type in: %s", lines[i])
			}
		}
	}
	testkit.ExpectPromises(t, "testdata/promises/api.txt", got)
}

func TestClusteringExportsOnlyWhatTheBrokerCalls(t *testing.T) {
	for _, file := range exportsIn(t, "../clustering") {
		for _, line := range describeExports(file) {
			if !strings.HasPrefix(line, "func Start(meshapi.") {
				t.Errorf("package clustering exports %s", line)
			}
		}
	}
}

// exportsIn returns a package's files, with only their imports and exported declarations.
func exportsIn(t *testing.T, dir string) (files []*ast.File) {
	t.Helper()
	names, err := filepath.Glob(filepath.Join(dir, "*.go"))
	testkit.Check(t, err)
	for _, name := range names {
		if !strings.HasSuffix(name, "_test.go") {
			file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
			testkit.Check(t, err)
			ast.FileExports(file)
			files = append(files, file)
		}
	}
	return files
}

// describeExports returns a line for each function, method, type, field, constant and variable.
func describeExports(file *ast.File) (lines []string) {
	for _, declaration := range file.Decls {
		switch d := declaration.(type) {
		case *ast.FuncDecl:
			receiver := ""
			if d.Recv != nil {
				if receiver = typesOf(d.Recv) + " "; !ast.IsExported(strings.TrimLeft(receiver, "(*")) {
					continue
				}
			}
			lines = append(lines, "func "+receiver+d.Name.Name+typesOf(d.Type.Params)+" "+typesOf(d.Type.Results))
		case *ast.GenDecl:
			for _, spec := range d.Specs {
				lines = append(lines, describeSpec(d.Tok, spec)...)
			}
		}
	}
	return lines
}

func describeSpec(keyword token.Token, spec ast.Spec) (lines []string) {
	switch s := spec.(type) {
	case *ast.ValueSpec:
		for i, name := range s.Names {
			line := keyword.String() + " " + name.Name
			if s.Type != nil {
				line += " " + types.ExprString(s.Type)
			}
			if i < len(s.Values) {
				line += " = " + types.ExprString(s.Values[i])
			}
			lines = append(lines, line)
		}
	case *ast.TypeSpec:
		structure, isStruct := s.Type.(*ast.StructType)
		if !isStruct {
			return []string{"type " + s.Name.Name + " " + types.ExprString(s.Type)}
		}
		lines = append(lines, "type "+s.Name.Name+" struct")
		for _, field := range structure.Fields.List {
			if len(field.Names) == 0 {
				lines = append(lines, "type "+s.Name.Name+" embeds "+types.ExprString(field.Type))
			}
			for _, name := range field.Names {
				lines = append(lines, "field "+s.Name.Name+"."+name.Name+" "+types.ExprString(field.Type))
			}
		}
	}
	return lines
}

// typesOf leaves out the names of parameters, which callers do not depend on.
func typesOf(fields *ast.FieldList) string {
	var list []string
	if fields != nil {
		for _, field := range fields.List {
			list = append(list, slices.Repeat([]string{types.ExprString(field.Type)}, max(len(field.Names), 1))...)
		}
	}
	return "(" + strings.Join(list, ", ") + ")"
}
