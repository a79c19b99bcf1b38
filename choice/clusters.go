package choice

// Unit is a group of transactions that a split keeps whole, or that a standard error counts as one draw.
type Unit int

// The units. Under ByShopper, an occasion without a shopper goes with its store, or else stands alone.
const (
	ByTransaction Unit = iota + 1
	ByAssortment
	ByStoreWeek
	ByStore
	ByShopper
)

// fewStores is the number of stores below which they are too few to measure a spread by.
const fewStores = 10

// Cluster returns the unit whose members are alike, so that only whole ones are independent draws. It is the
// shopper where there are shoppers, else the store, else the transaction. Below ten stores it is the store-week.
// The parts of a split keep the cluster of the whole, except that a split by assortment clusters by assortment.
func (o *Observations) Cluster() Unit {
	if o.cluster != 0 {
		return o.cluster
	}
	stores := map[int32]bool{}
	for i := range o.Len() {
		at := o.shelf(i)
		if at.shopper != 0 {
			return ByShopper
		}
		if at.store != 0 && len(stores) < fewStores {
			stores[at.store] = true
		}
	}
	switch len(stores) {
	case 0:
		return ByTransaction
	case fewStores:
		return ByStore
	}
	return ByStoreWeek
}

// Clusters is Groups for the observations' Cluster.
func (o *Observations) Clusters() (of []int, count int) { return o.Groups(o.Cluster()) }

// Groups numbers the units from 0 in order of first appearance, and returns each occasion's number and how many
// there are. It returns nil for ByTransaction, since an occasion may hold many of those.
func (o *Observations) Groups(unit Unit) (of []int, count int) {
	if unit == ByTransaction {
		return nil, 0
	}
	// An assortment or a name indexes a slice, which is several times as fast as a map. Each holds a number plus one.
	s := o.shelves
	assortments := make([]int, len(s.keys.texts))
	stores, shoppers := make([]int, len(s.names.texts)), make([]int, len(s.names.texts))
	storeWeeks := map[[2]int32]int{}
	number := func(known *int) int {
		if *known == 0 {
			count++
			*known = count
		}
		return *known - 1
	}
	of = make([]int, o.Len())
	for i := range of {
		switch at := o.shelf(i); {
		case unit == ByAssortment:
			of[i] = number(&assortments[at.assortment])
		case unit == ByStoreWeek:
			key := [2]int32{at.store, at.week}
			known := storeWeeks[key]
			of[i] = number(&known)
			storeWeeks[key] = known
		case unit == ByShopper && at.shopper != 0:
			of[i] = number(&shoppers[at.shopper])
		case at.store != 0:
			of[i] = number(&stores[at.store])
		default:
			of[i] = number(new(0))
		}
	}
	return of, count
}
