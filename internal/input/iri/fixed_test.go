package iri_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/inputtest"
	"github.com/choicelab/choicelab/internal/input/iri"
)

// checkBothPaths reads rows as they are, and again behind a byte-order mark, which keeps them off the fast path.
func checkBothPaths(t *testing.T, rows string) {
	t.Helper()
	fast, fastErr := inputtest.Read(t, "f", inputtest.IRIHeader+rows, input.Options{})
	general, generalErr := inputtest.Read(t, "f", "\ufeff"+inputtest.IRIHeader+rows, input.Options{})
	if (fastErr == nil) != (generalErr == nil) || !reflect.DeepEqual(fast, general) {
		t.Errorf("%.200q: the fast path gave %+v, %v, and the general one %+v, %v", rows, fast, fastErr, general, generalErr)
	}
}

func TestFastPathTakesEveryRegularRow(t *testing.T) {
	var rows strings.Builder
	for i := range 3 * iri.BlockRows {
		feature := fmt.Sprintf([]string{"%-4s", "%4s"}[i%2], iri.Adverts[i%5])
		fmt.Fprintf(&rows, "%7d %4d %2d %2d %5d %5d %5d %8.2f %s %d %d\r\n",
			i/900*370_370, 1427+i/70%3, i%89, i%11, i/7%9*12_345, i, i*i%100_000-20,
			float64(i*i%9_000_000-300)/100, feature, i%3, i/3%2)
	}
	if !iri.Regularity(t)(rows.String()) {
		t.Error("the fast path gave up")
	}
	for _, end := range []string{"", "\r", "\r\n", "\r\n\r\n"} {
		checkBothPaths(t, strings.TrimSuffix(rows.String(), "\r\n")+end)
	}
}

// Whatever single byte is changed, the fast path either gives up or reads what the general reader does.
func TestFastPathChecksEveryByte(t *testing.T) {
	isRegular := iri.Regularity(t)
	var accepted strings.Builder
	for i := range len(inputtest.IRIRow) {
		for c := range 256 {
			rows := []byte(inputtest.IRIRow + inputtest.IRIRow)
			if rows[len(inputtest.IRIRow)+i] = byte(c); isRegular(string(rows)) {
				accepted.Write(rows)
			}
		}
	}
	if _, err := inputtest.Read(t, "f", "\ufeff"+inputtest.IRIHeader+accepted.String(), input.Options{}); err != nil {
		t.Errorf("the fast path took a row that is bad: %v", err)
	}
	checkBothPaths(t, accepted.String())
}

func FuzzFixed(f *testing.F) {
	f.Add(inputtest.IRIRow + " 200039 1427 88  1 18200 12345    -3   -17.97 A+   2 1\r\n")
	isRegular := iri.Regularity(f)
	f.Fuzz(func(t *testing.T, rows string) {
		if isRegular(rows) {
			checkBothPaths(t, rows)
		}
	})
}
