package cells

import (
	"math"
	"strconv"
	"strings"
	"testing"
)

func TestParseAmount(t *testing.T) {
	const refused = math.MinInt64
	swap := strings.NewReplacer(".", ",", ",", ".")
	for text, want := range map[string]int64{
		"17.97": 17_970_000, "1,234.5": 1_234_500_000, "1 234": 1234 * One, "1\u00a0234.5": 1_234_500_000, "1’234": 1234 * One,
		".5": 500_000, "5.": 5 * One, "+2": 2 * One, "-$3": -3 * One, "$-3": -3 * One, "3 €": 3 * One, "(3)": -3 * One, "3-": -3 * One,
		"−3": -3 * One, "１２": 12 * One, "1.2E+3": 1200 * One, "5e-7": 1, "4e-7": 0, "17.969999999999999": 17_970_000,
		"": refused, ".": refused, "x": refused, "NaN": refused, "inf": refused, "1,23": refused, "0,123": refused, "1.2.3": refused,
		"1 2": refused, "(3": refused, "-3-": refused, "3 kg": refused, "1e13": refused, "0x10": refused,
	} {
		for mark, text := range map[byte]string{'.': text, ',': swap.Replace(text)} {
			if got, ok := ParseAmount([]byte(text), mark); ok != (want != refused) || ok && got != want {
				t.Errorf("%q with mark %c is %d, %v; want %d", text, mark, got, ok, want)
			}
		}
	}
}

func TestCleanID(t *testing.T) {
	for text, want := range map[string]string{
		"007": "7", "000": "0", "123.0": "123", "123,00": "123", "１２": "12", "1.000": "1.000", "12E3": "12E3", "A-07": "A-07",
		"cafe\u0301\u00a0x": "café x", "1.8200000834E+10": "18200000834", "1.82E+10": "", "1,82E+10": "",
		"1e+05": "100000", "1.23457e+06": "", "#N/A": "", "#REF!": "", "": "",
		strings.Repeat("x", MaxIDBytes+1): "",
	} {
		if got, err := CleanID([]byte(text), false); got != want || (err != nil) != (want == "") {
			t.Errorf("%q is %q, %v; want %q", text, got, err, want)
		}
	}
	if got, _ := CleanID([]byte("1.82E10"), true); got != "18200000000" {
		t.Errorf("a stored number is %q", got)
	}
}

// The quick and the full reading of a number must agree with each other and with strconv, and a clean id must stay as it is.
func FuzzCell(f *testing.F) {
	for _, seed := range []string{"17.97", "(1,234.5)", "1e-3", "007.0", "1.82E+10", "é\u00a0", "u\x02\u0324"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		amount, ok := ParseAmount([]byte(text), '.')
		if quick, plain := PlainAmount([]byte(text)); plain && (!ok || quick != amount) {
			t.Errorf("%q is quickly %d, and in full %d, %v", text, quick, amount, ok)
		}
		want, err := strconv.ParseFloat(text, 64)
		if ok && err == nil && math.Abs(float64(amount)-want*One) > 0.5+1e-15*math.Abs(want*One) {
			t.Errorf("%q is %d millionths, want %v", text, amount, want)
		}
		if id, err := CleanID([]byte(text), false); err == nil {
			if again, err := CleanID([]byte(id), false); again != id {
				t.Errorf("%q is %q, which is then %q, %v", text, id, again, err)
			}
		}
	})
}
