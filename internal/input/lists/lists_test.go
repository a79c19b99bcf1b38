package lists

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func listFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "list.csv")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestReadRevenues(t *testing.T) {
	for text, want := range map[string]string{
		"product,revenue\na,1.23456789\nb,-2\n":                   "a 1.23456789 b -2 ",
		"\ufeffPrices\r\nRevenue;Product\r\n1.200;a\r\n2,5;b\r\n": "a 1200 b 2.5 ",
		"product,revenue\na,\"$1,200.50\"\n":                      "a 1200.5 ",
		"product,revenue\na,\"1,200\"\n":                          "list.csv:2: revenue is \"1,200\", which could have",
		"product,revenue\na,1\nb,NaN\n":                           "list.csv:3: revenue is \"NaN\", want a number",
		"product,price\na,1\n":                                    "found product, price",
	} {
		revenues, err := Amounts(listFile(t, text), "revenue")
		got := fmt.Sprint(err)
		for i := 0; i < len(revenues) && err == nil; i++ {
			got += fmt.Sprintf("%s %v ", revenues[i].Product, revenues[i].Value)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestReadOffers(t *testing.T) {
	for _, text := range []string{
		"a,\"b,c\"\nd,\n", "assortment\na,\"b,c\"\nd\n",
		"Assortment\r\n\"a,\"\"b,c\"\"\"\r\nd", "rank,assortment\n1,\"a,\"\"b,c\"\"\"\n2,d\n",
	} {
		var got [][]string
		err := Offers(listFile(t, text), func(products []string) error {
			got = append(got, products)
			return nil
		})
		if want := `[["a" "b,c"] ["d"]]`; err != nil || fmt.Sprintf("%q", got) != want {
			t.Errorf("%q gives %q and error %v, want %s", text, got, err, want)
		}
	}
}

func FuzzLists(f *testing.F) {
	f.Add("product;revenue\na;1,5\n")
	f.Add("rank,assortment\n1,\"a,b\"\n")
	f.Fuzz(func(t *testing.T, text string) {
		path := listFile(t, text)
		revenues, err := Amounts(path, "revenue")
		for _, r := range revenues {
			if err == nil && (math.IsNaN(r.Value) || math.IsInf(r.Value, 0)) {
				t.Errorf("revenue %v", r.Value)
			}
		}
		for _, err := range []error{err, Offers(path, func([]string) error { return nil })} {
			if err != nil && !strings.Contains(err.Error(), path) {
				t.Errorf("%v does not name the file", err)
			}
		}
	})
}
