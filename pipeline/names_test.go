package pipeline

import (
	"go/types"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

// A program outside the module cannot import internal packages. So each type of theirs that a public
// function, method or field uses needs a public alias, and so do the types of its own fields.
func TestEveryTypeOfThePublicAPIHasAPublicName(t *testing.T) {
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedTypes, Dir: ".."},
		"./choice", "./fitters", "./pipeline", "./stages", "./store")
	if err != nil || packages.PrintErrors(loaded) > 0 {
		t.Fatal("cannot load the packages:", err)
	}
	var exported []types.Object
	aliased := map[types.Type]bool{}
	for _, p := range loaded {
		for _, name := range p.Types.Scope().Names() {
			if object := p.Types.Scope().Lookup(name); object.Exported() {
				exported = append(exported, object)
				if _, is := object.(*types.TypeName); is {
					aliased[types.Unalias(object.Type())] = true
				}
			}
		}
	}

	seen := map[*types.Named]bool{}
	var walk func(user string, typ types.Type)
	walk = func(user string, typ types.Type) {
		switch typ := types.Unalias(typ).(type) {
		case *types.Named:
			if seen[typ] || typ.Obj().Pkg() == nil || !strings.Contains(typ.Obj().Pkg().Path(), "choicelab") {
				return
			}
			seen[typ] = true
			if !aliased[typ] {
				t.Errorf("%s uses %s, which has no public name", user, typ)
			}
			walk(user, typ.Underlying())
			for method := range typ.Methods() {
				if method.Exported() && !strings.Contains(typ.Obj().Pkg().Path(), "/internal/") {
					walk(method.FullName(), method.Type())
				}
			}
		case *types.Struct:
			for field := range typ.Fields() {
				if field.Exported() {
					walk(user+"."+field.Name(), field.Type())
				}
			}
		case *types.Signature:
			for _, list := range []*types.Tuple{typ.Params(), typ.Results()} {
				for v := range list.Variables() {
					walk(user, v.Type())
				}
			}
		case *types.Map:
			walk(user, typ.Key())
			walk(user, typ.Elem())
		case interface{ Elem() types.Type }:
			walk(user, typ.Elem())
		}
	}
	for _, object := range exported {
		walk(object.Pkg().Name()+"."+object.Name(), object.Type())
	}
}
