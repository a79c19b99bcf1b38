package generate

import (
	"math"
	"math/rand/v2"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input"
)

const (
	leaders     = 19 // the vendors that are the true model's products
	tailVendors = 80 // the others, which share the sales of its outside option
	haloRank    = 2
	unitsPerRow = 9
)

// market is one category: its vendors, and the model by which shoppers choose among them.
type market struct {
	Category string `json:"category"`
	// The true model is P(i | a) = softmax over the offered i of (Alpha + U Vᵀ a)_i + Betaᵀx_i.
	Products []string    `json:"products"`
	Alpha    []float64   `json:"alpha"`
	U        [][]float64 `json:"u,omitempty"`
	V        [][]float64 `json:"v,omitempty"`
	// These two are nil without Config.Prices.
	Beta          *coefficients `json:"beta,omitempty"`
	RegularPrices []float64     `json:"regular_prices,omitempty"`

	seed    uint64
	vendors []vendor  // the leaders, then the tail; leader j is product j+1
	depth   float64   // items on the shelf of an average store
	typical []float64 // with Config.Prices, each product's share of the units on a full shelf
}

type vendor struct {
	code  int
	reach float64 // the share of average stores that carry it
	items []item
}

type item struct {
	code, cents int
}

func newMarket(c Config, index int, rows float64) *market {
	m := &market{Category: input.IRICategories[index], Products: []string{choice.NoPurchase}, Alpha: []float64{-1.2}}
	random := rand.New(rand.NewPCG(c.Seed, uint64(index)))
	m.seed = random.Uint64()
	codes := distinctCodes(random, leaders+tailVendors)
	for j, code := range codes {
		v := vendor{code: code, reach: 0.16 / math.Sqrt(float64(j-leaders+2))}
		items := 3
		if j < leaders {
			v.reach = 1 / (1 + math.Exp(0.3*float64(j)-3.2))
			if c.Prices {
				v.reach = max(v.reach, leastReach)
			}
			items += int(3 * rows / float64(j+2))
			m.Products = append(m.Products, strconv.Itoa(code))
			m.Alpha = append(m.Alpha, -0.8*math.Log(float64(j+1))+0.1*random.NormFloat64())
		}
		price := 200 + 600*random.Float64()
		for _, code := range distinctCodes(random, items) {
			v.items = append(v.items, item{code, int(price*(0.7+0.6*random.Float64()))/10*10 + 9})
		}
		m.vendors = append(m.vendors, v)
	}
	if c.Model == lowRankHalo {
		m.U, m.V = factors(random), factors(random)
		m.centre()
	}
	if c.Prices {
		m.addPrices(random)
	}
	m.calibrate(c, rows)
	if c.Prices {
		// Prices follow from the items stocked, and rows from the prices.
		m.settlePrices(c)
		m.calibrate(c, rows)
		m.settlePrices(c)
	}
	return m
}

func distinctCodes(random *rand.Rand, n int) []int {
	codes, taken := make([]int, 0, n), map[int]bool{}
	for len(codes) < n {
		if code := 1 + random.IntN(99_999); !taken[code] {
			codes, taken[code] = append(codes, code), true
		}
	}
	return codes
}

func factors(random *rand.Rand) [][]float64 {
	rows := make([][]float64, leaders+1)
	for i := range rows {
		for range haloRank {
			rows[i] = append(rows[i], 0.3*random.NormFloat64())
		}
	}
	return rows
}

// centre takes the average shelf's halo out of Alpha, so that the leaders stay the best sellers.
func (m *market) centre() {
	for i := range m.Alpha {
		m.Alpha[i] -= floats.Dot(m.U[i], m.V[0])
		for j, v := range m.vendors[:leaders] {
			m.Alpha[i] -= v.reach * floats.Dot(m.U[i], m.V[j+1])
		}
	}
}

// calibrate sets the depth of shelves so that a store-week has the given rows on average.
// Items that do not sell have no row, so it takes a trial.
func (m *market) calibrate(c Config, rows float64) {
	m.depth = rows
	stores, weeks := min(c.Stores, 300), 1
	if c.Prices {
		weeks = 20 // the first is a sale, and shelves change often
	}
	for range 2 {
		sold, size := 0, 0.0
		for i := range stores {
			s := m.newStore(c, i)
			for range weeks {
				s.sellWeek(func(sale) { sold++ })
				size += s.size
			}
		}
		m.depth *= rows * size / float64(max(1, sold))
	}
}

// predict writes the true model's probabilities for an assortment. Without terms, it leaves out Betaᵀx.
func (m *market) predict(offered []bool, terms []terms, p []float64) {
	var pull [haloRank]float64
	for j, v := range m.V {
		if offered[j] {
			floats.Add(pull[:], v)
		}
	}
	clear(p)
	for i, utility := range m.Alpha {
		if m.U != nil {
			utility += floats.Dot(m.U[i], pull[:])
		}
		if terms != nil {
			utility += m.effect(i, terms[i])
		}
		if offered[i] {
			p[i] = math.Exp(utility)
		}
	}
	floats.Scale(1/floats.Sum(p), p)
}
