package stages

import (
	"path/filepath"
	"testing"

	"github.com/choicelab/choicelab/internal/input"
)

// A file of whole units and cents is stored with fewer decimal places than one with fractions.
func TestWholeAndFractionalFilesSumTogetherInEitherOrder(t *testing.T) {
	const header = "store,week,category,vendor,units,dollars\n"
	dir := writeFiles(t, map[string]string{
		"whole.csv": header + "1,1,tea,a,3,7.50\n1,1,tea,b,400000000000,800000000000.00\n",
		"fine.csv":  header + "2,1,tea,a,0.125,0.3125\n2,1,tea,b,1.5,3\n",
	})
	whole, fine := filepath.Join(dir, "whole.csv"), filepath.Join(dir, "fine.csv")
	w := ingestAll(t, input.Options{}, whole, fine)
	tables := w.tables[input.Sales]
	for range 2 {
		d := w.assort(AssortJob{Category: "tea", Count: "units"})
		d.expect("1 a=3.125 b=400000000001.5")
		near(t, "b's mean price", d.Products[0].MeanPrice, 2)
		near(t, "a's mean price", d.Products[1].MeanPrice, 2.5)
		tables[0], tables[1] = tables[1], tables[0]
	}
}
