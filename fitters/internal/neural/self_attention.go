package neural

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// SelfAttention is one head of self-attention (Ko & Li, 2023, Algorithm 1). Each product has a query q_i and a key k_i
// in R^d, and a value v_i:
//
//	A_ij = q_i·k_j / √d, softmaxed over j ∈ S if normalize is on
//	P(· | S) = softmax_S(u),  u_i = α_i + Σ_{j∈S, j≠i} A_ij v_j
//
// With normalize off it is a low-rank halo model (their Proposition 3). The fit minimises the summed
// loss plus penalty·(‖Q‖² + ‖K‖² + ‖v‖²), and utilityRidge on α. A solution is α, v, the columns of Q and those of K.
//
// With features, u_i gains βᵀx_i, and q_i, k_i and v_i each gain a linear function of x_i. The shopper's features make
// one more token, which is always there to attend to. Ko & Li cite these two ideas to Li et al. and Phan et al.
func SelfAttention() estimate.Model {
	return estimate.Model{
		Name:        "self-attention",
		Summary:     "Ko & Li's network: one attention head over the offered products shifts their utilities",
		Features:    true,
		MaxProducts: 256,
		MaxPairs:    250_000_000,
		Cost:        35,
		Complexity:  13,
		Settings: []estimate.Setting{
			estimate.PenaltySetting("ridge on the queries, keys and values",
				1, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001).FollowingCounts(),
			estimate.WholeSetting("dimension", "length of a query or key", 64, 4, 2, 4, 8),
			estimate.SwitchSetting("normalize", "whether attention is softmaxed over the assortment", "on"),
		},
		Prepare: trainNetwork(newAttentionLoss, 3),
		Restore: func(d *estimate.Design, c estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			if h := newFeatureHead(d, c); d.HasFeatures() {
				return featureAttention{h, s.X}, s.CheckSize(h.size())
			}
			m := len(d.Products)
			if err := s.CheckSize(2 * m * (1 + c.Whole("dimension"))); err != nil {
				return nil, err
			}
			a := newAttention(m, c)
			a.set(s.X)
			return a, nil
		},
	}
}

type head struct {
	alpha, v []float64
	q, k     kernels.Matrix // Qᵀ and Kᵀ
}

func asHead(x []float64, m int) head {
	d := len(x)/m/2 - 1
	return head{x[:m], x[m : 2*m], kernels.View(x[2*m:], d, m), kernels.View(x[(2+d)*m:], d, m)}
}

// scale is 1/√d.
func (h head) scale() float64 { return 1 / math.Sqrt(float64(h.q.Rows)) }

// attention is a head with all that does not depend on the assortment worked out, so that
// u = α + (N a) / (E a), or α + N a if normalize is off.
type attention struct {
	head
	normalize bool
	e         kernels.Matrix // q_i·k_j / √d, or its exponential over the largest in the row
	n         kernels.Matrix // E_ij v_j off the diagonal
}

func newAttention(m int, c estimate.Config) *attention {
	return &attention{normalize: c.On("normalize"), e: kernels.NewMatrix(m, m), n: kernels.NewMatrix(m, m)}
}

func (t *attention) set(x []float64) {
	t.head = asHead(x, t.e.Rows)
	clear(t.e.Data)
	for i := range t.e.Rows {
		e := t.e.Row(i)
		for c := range t.q.Rows {
			kernels.AddScaled(e, t.q.Row(c)[i]*t.scale(), t.k.Row(c))
		}
		if t.normalize {
			floats.AddConst(-floats.Max(e), e)
			kernels.Exp(e, e)
		}
		kernels.Mul(t.n.Row(i), e, t.v)
		t.n.Row(i)[i] = 0
	}
}

// attend returns u_i − α_i, and the sum E a that it was divided by.
func (t *attention) attend(i int, a []float64) (shift, total float64) {
	total = 1
	if t.normalize {
		total = kernels.Dot(t.e.Row(i), a)
	}
	return kernels.Dot(t.n.Row(i), a) / total, total
}

func (t *attention) Predict(offered []bool, _, p, a []float64) {
	estimate.Indicate(a, offered)
	for i, on := range offered {
		if p[i] = t.alpha[i]; on {
			shift, _ := t.attend(i, a)
			p[i] += shift
		}
	}
	estimate.Softmax(p, offered)
}

func (t *attention) ScratchSize() int { return len(t.alpha) }

func (t *attention) Parameters(products []string) []estimate.Parameter {
	rows := append(estimate.PerProduct("alpha", products, t.alpha), estimate.PerProduct("value", products, t.v)...)
	for c := range t.q.Rows {
		rows = append(rows, estimate.PerProduct(fmt.Sprint("query", c+1), products, t.q.Row(c))...)
		rows = append(rows, estimate.PerProduct(fmt.Sprint("key", c+1), products, t.k.Row(c))...)
	}
	return rows
}

type attentionLoss struct {
	*estimate.Layout
	*attention
	dimension             int
	penalty               float64
	gradN, gradE          kernels.Matrix // the latter negated
	utility, shift, total []float64
}

func newAttentionLoss(t *estimate.Task, c estimate.Config) networkLoss {
	l, m := t.Layout(), len(t.Design.Products)
	if t.Design.HasFeatures() {
		return newFeatureAttentionLoss(l, c)
	}
	return &attentionLoss{
		Layout: l, attention: newAttention(m, c), dimension: c.Whole("dimension"), penalty: c.Penalty(),
		gradN: kernels.NewMatrix(m, m), gradE: kernels.NewMatrix(m, m),
		utility: l.Scratch(m), shift: l.Scratch(m), total: l.Scratch(m),
	}
}

// objective has, with r = (n P − counts) / (E a), the gradients Σ r aᵀ in N and −Σ (r ∘ (u − α)) aᵀ in E.
func (f *attentionLoss) objective(x, grad []float64) (loss float64) {
	m, g := f.Products, asHead(grad, f.Products)
	f.set(x)
	clear(grad)
	clear(f.gradN.Data)
	clear(f.gradE.Data)
	for i := range f.Blocks {
		b := &f.Blocks[i]
		r, shift, total := b.View(f.utility, m), b.Zeros(f.shift, m), b.Zeros(f.total, m)
		kernels.MulAdd(shift, f.n, b.Offered)
		if f.normalize {
			kernels.MulAdd(total, f.e, b.Offered)
			kernels.Div(shift.Data, shift.Data, total.Data)
		}
		kernels.Spread(r, f.alpha)
		kernels.AddScaled(r.Data, 1, shift.Data)
		loss += kernels.SoftmaxLoss(r, b.Offered, b.Counts)
		kernels.AddRowSums(g.alpha, r)
		if f.normalize {
			kernels.Div(r.Data, r.Data, total.Data)
			kernels.Mul(shift.Data, shift.Data, r.Data)
			kernels.MulAddTB(f.gradE, shift, b.Offered)
		}
		kernels.MulAddTB(f.gradN, r, b.Offered)
	}
	for i := range m {
		row := f.gradN.Row(i)
		row[i] = 0
		kernels.AddMul(g.v, row, f.e.Row(i))
		kernels.Mul(row, row, f.v)
		if f.normalize {
			kernels.AddScaled(row, -1, f.gradE.Row(i))
			kernels.Mul(row, row, f.e.Row(i))
		}
		f.backToHead(i, row, g)
	}
	return loss + utilityRidge(f.penalty, f.alpha, g.alpha) + estimate.Ridge(f.penalty, x[m:], grad[m:])
}

// backToHead adds to g what a gradient in product i's scores q_i·k_j / √d gives its query and the keys.
func (f *attentionLoss) backToHead(i int, scores []float64, g head) {
	for c := range f.dimension {
		g.q.Row(c)[i] += f.scale() * kernels.Dot(scores, f.k.Row(c))
		kernels.AddScaled(g.k.Row(c), f.scale()*f.q.Row(c)[i], scores)
	}
}

// curvature linearises the utilities at the mean assortment ā, with Jacobian J. It keeps the diagonal
// of the Gauss–Newton matrix that they would have if centred there, with products offered independently.
// A step δ in v, Q and K then comes with the step −J δ in α that keeps the mean utilities.
func (f *attentionLoss) curvature(x []float64) func([]float64) {
	m, mean := f.Products, meanAssortment(f.Layout)
	f.set(x)
	jacobian, diagonal := kernels.NewMatrix(m, len(x)), make([]float64, len(x))
	d, scores := asHead(diagonal, m), make([]float64, m)
	weightShift, utilityShift := networkShifts(f.Layout, f.penalty)
	for i, chosen := range f.Chosen {
		slopes := asHead(jacobian.Row(i), m)
		shift, total := f.attend(i, mean)
		d.alpha[i] = chosen + utilityShift
		for j, share := range mean {
			attended := share * f.e.Row(i)[j] / total
			if scores[j] = 0; j != i {
				slopes.v[j], scores[j] = attended, share*f.v[j]
			}
			if f.normalize {
				scores[j] = slopes.v[j]*f.v[j] - attended*shift
			}
			if share == 0 || j == i {
				continue
			}
			weight := chosen * (1 - share) / share
			d.v[j] += weight * attended * attended
			weight *= scores[j] * scores[j] / float64(f.dimension)
			for c := range f.dimension {
				q, k := f.q.Row(c)[i], f.k.Row(c)[j]
				d.q.Row(c)[i] += weight * k * k
				d.k.Row(c)[j] += weight * q * q
			}
		}
		f.backToHead(i, scores, slopes)
	}
	floats.AddConst(weightShift, diagonal[m:])
	return func(v []float64) {
		for i := range m {
			kernels.AddScaled(v[m:], -v[i], jacobian.Row(i)[m:])
		}
		kernels.Div(v, v, diagonal)
		for i := range m {
			v[i] -= kernels.Dot(v[m:], jacobian.Row(i)[m:])
		}
	}
}

// fresh takes from α what the random head adds on the mean assortment. Normalized attention starts
// nearly even, over values spread widely, as each counts for only its share of the assortment.
func (f *attentionLoss) fresh(alpha []float64, random *rand.Rand) []float64 {
	m := f.Products
	x := append(slices.Clone(alpha), make([]float64, m*(1+2*f.dimension))...)
	if f.normalize {
		fillNormal(x[m:2*m], 3, random)
		fillNormal(x[2*m:], 0.1, random)
	} else {
		estimate.Fill(x[m:2*m], 1)
		fillNormal(x[2*m:], 0.3, random)
	}
	f.set(x)
	mean := meanAssortment(f.Layout)
	for i := range m {
		shift, _ := f.attend(i, mean)
		x[i] -= shift
	}
	return x
}

func (f *attentionLoss) revive(x, fresh []float64) {
	h, spare := asHead(x, f.Products), asHead(fresh, f.Products)
	renew(h.v, spare.v)
	for c := range f.dimension {
		renew(h.q.Row(c), spare.q.Row(c))
		renew(h.k.Row(c), spare.k.Row(c))
	}
}
