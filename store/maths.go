package store

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/mattn/go-sqlite3"
)

// addMaths gives a connection the functions of sqlite.org/lang_mathfunc.html, which the sqlite3 shell has
// and the driver builds only under a tag. As there, an argument may be text that spells a number, and any
// other argument, or one outside the function's domain, gives NULL. SQLite itself turns NaN into NULL.
func addMaths(conn *sqlite3.SQLiteConn) (err error) {
	add := func(name string, function any) { err = errors.Join(err, conn.RegisterFunc(name, function, true)) }
	add("pi", func() float64 { return math.Pi })
	for name, f := range map[string]func(float64) float64{
		"sqrt": math.Sqrt, "exp": math.Exp,
		"ln": ofPositive(math.Log), "log": ofPositive(log10), "log10": ofPositive(log10), "log2": ofPositive(math.Log2),
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,
		"asinh": math.Asinh, "acosh": math.Acosh, "atanh": math.Atanh,
		"degrees": func(x float64) float64 { return x * (180 / math.Pi) },
		"radians": func(x float64) float64 { return x * (math.Pi / 180) },
	} {
		add(name, func(x any) float64 { return f(asReal(x)) })
	}
	for name, f := range map[string]func(x, y float64) float64{
		"pow": math.Pow, "power": math.Pow, "mod": math.Mod, "atan2": math.Atan2, "log": logToBase,
	} {
		add(name, func(x, y any) float64 {
			if a, b := asReal(x), asReal(y); !math.IsNaN(a) && !math.IsNaN(b) {
				return f(a, b)
			}
			return math.NaN() // math.Pow(NaN, 0) would be 1
		})
	}
	for name, round := range map[string]func(float64) float64{
		"floor": math.Floor, "ceil": math.Ceil, "ceiling": math.Ceil, "trunc": math.Trunc,
	} {
		add(name, func(x any) any {
			if whole, is := asNumber(x).(int64); is {
				return whole
			}
			return round(asReal(x))
		})
	}
	return err
}

func ofPositive(f func(float64) float64) func(float64) float64 {
	return func(x float64) float64 {
		if x > 0 {
			return f(x)
		}
		return math.NaN()
	}
}

// log10 is exact at powers of ten, which math.Log10 is not: floor(log10(1000)) must be 3.
func log10(x float64) float64 {
	y := math.Log10(x)
	if whole := math.Round(y); math.Pow10(int(whole)) == x {
		return whole
	}
	return y
}

func logToBase(base, x float64) float64 {
	if base > 1 && x > 0 {
		return math.Log(x) / math.Log(base)
	}
	return math.NaN()
}

// decimal is a number as SQLite spells it. Go would also take "inf" and "0x1p2".
var decimal = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)

// asNumber turns text that spells a number into an int64 or a float64, and leaves all else as it is.
func asNumber(value any) any {
	text, _ := value.(string)
	if text = strings.TrimSpace(text); !decimal.MatchString(text) {
		return value
	}
	if whole, err := strconv.ParseInt(text, 10, 64); err == nil {
		return whole
	}
	x, _ := strconv.ParseFloat(text, 64) // too large a number is infinite
	return x
}

func asReal(value any) float64 {
	switch x := asNumber(value).(type) {
	case int64:
		return float64(x)
	case float64:
		return x
	}
	return math.NaN()
}
