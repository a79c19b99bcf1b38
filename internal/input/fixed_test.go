package input

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/internal/tally"
)

// regularity returns a function that reports whether the fast path takes some rows.
func regularity(t testing.TB) func(rows string) bool {
	sums, err := tally.New(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = sums.Close() })
	p := fixedParser{writer: sums.Writer(), products: &iriProducts{by: vendor}}
	return func(rows string) bool { return len(rows)%len(iriRow) == 0 && p.parse([]byte(rows), "\r\n") }
}

// checkBothPaths reads rows as they are, and again behind a byte-order mark, which keeps them off the fast path.
func checkBothPaths(t *testing.T, rows string) {
	t.Helper()
	fast, fastErr := readText(t, "f", iriHead+rows, Options{})
	general, generalErr := readText(t, "f", "\ufeff"+iriHead+rows, Options{})
	if (fastErr == nil) != (generalErr == nil) || !reflect.DeepEqual(fast, general) {
		t.Errorf("%.200q: the fast path gave %+v, %v, and the general one %+v, %v", rows, fast, fastErr, general, generalErr)
	}
}

func TestFastPathTakesEveryRegularRow(t *testing.T) {
	var rows strings.Builder
	for i := range 3 * blockRows {
		feature := fmt.Sprintf([]string{"%-4s", "%4s"}[i%2], features[i%5])
		fmt.Fprintf(&rows, "%7d %4d %2d %2d %5d %5d %5d %8.2f %s %d %d\r\n",
			i/900*370_370, 1427+i/70%3, i%89, i%11, i/7%9*12_345, i, i*i%100_000-20, float64(i*i%9_000_000-300)/100, feature, i%3, i/3%2)
	}
	if !regularity(t)(rows.String()) {
		t.Error("the fast path gave up")
	}
	for _, end := range []string{"", "\r", "\r\n", "\r\n\r\n"} {
		checkBothPaths(t, strings.TrimSuffix(rows.String(), "\r\n")+end)
	}
}

// Whatever single byte is changed, the fast path either gives up or reads what the general reader does.
func TestFastPathChecksEveryByte(t *testing.T) {
	isRegular := regularity(t)
	var accepted strings.Builder
	for i := range len(iriRow) {
		for c := range 256 {
			rows := []byte(iriRow + iriRow)
			if rows[len(iriRow)+i] = byte(c); isRegular(string(rows)) {
				accepted.Write(rows)
			}
		}
	}
	if _, err := readText(t, "f", "\ufeff"+iriHead+accepted.String(), Options{}); err != nil {
		t.Errorf("the fast path took a row that is bad: %v", err)
	}
	checkBothPaths(t, accepted.String())
}

func FuzzFixed(f *testing.F) {
	f.Add(iriRow + " 200039 1427 88  1 18200 12345    -3   -17.97 A+   2 1\r\n")
	isRegular := regularity(f)
	f.Fuzz(func(t *testing.T, rows string) {
		if isRegular(rows) {
			checkBothPaths(t, rows)
		}
	})
}
