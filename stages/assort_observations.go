package stages

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/feature"
	"github.com/choicelab/choicelab/internal/spell"
)

// Observed describes an observations table.
type Observed struct {
	Occasions, Shoppers int
	Features            []choice.Feature
	Filled              []Filled // for each column
}

// Filled counts a column's values that were unknown, by where they were taken from.
type Filled struct {
	Column string
	Values int64 // known or not
	// The store's last one, the other stores' in that week, and a mean over the window.
	Carried, Borrowed, Averaged int64
}

// mostValues is the limit on occasions × products × features, which fits hold in memory: 4 GB of them.
const mostValues = 500_000_000

// sqlFeature is a feature as the steps' templates see it.
type sqlFeature struct {
	choice.Feature
	Source string // its column in the ingested tables
	Value  string // its column in the steps: x1, x2 and so on
	Scale  string // the power of ten that gives its largest value 15 digits, as mean_of wants

	IsIndexed      bool // it is a price in sales, which counts relative to its item's mean
	IsIndicator    bool
	Level          string
	FollowsShopper bool // a shopper feature that goes with the shopper, not with the shelf
}

// observing is what the templates of the steps that make observations are filled from.
type observing struct {
	copyTo
	Choices, HasShoppers                       bool
	Features, ProductFeatures, ShopperFeatures []sqlFeature
}

func (a *assorting) writeObservations() (result Observed, err error) {
	o := &observing{Choices: len(a.job.Choices) > 0}
	if o.copyTo, err = newCopyTo(a.job.Observations, observationsFormat); err != nil {
		return result, err
	}
	if err := a.query(step{name: "shoppers"}, nil, &o.HasShoppers); err != nil {
		return result, err
	}
	if err := a.query(step{name: "occasions", fill: o}, nil, &result.Occasions, &result.Shoppers); err != nil {
		return result, err
	}
	if len(a.job.Features) > 0 && result.Occasions > 0 {
		if err := a.planFeatures(o); err != nil {
			return result, err
		}
		if products := len(a.result.Products); result.Occasions*products*len(o.Features) > mostValues {
			return result, fmt.Errorf("%s × %s × %s is more than the limit of %s values: take fewer --weeks, --top or --features",
				spell.Count(result.Occasions, "occasion"), spell.Count(products, "product"),
				spell.Count(len(o.Features), "feature"), spell.Number(mostValues))
		}
		if result.Filled, err = a.valueFeatures(o, result.Occasions); err != nil {
			return result, err
		}
	}
	for _, f := range o.Features {
		result.Features = append(result.Features, f.Feature)
	}
	return result, a.run(step{name: "observations", fill: o})
}

// planFeatures finds what kind of feature each column is, and turns text into indicators.
func (a *assorting) planFeatures(o *observing) error {
	asked, err := feature.Parse(a.job.Features)
	if err != nil {
		return err
	}
	var column string
	var isText bool
	textual := map[string]bool{}
	err = a.query(step{name: "features_rows", fill: o}, func() { textual[strings.ToLower(column)] = isText }, &column, &isText)
	if err != nil {
		return err
	}
	for _, each := range asked {
		f := sqlFeature{Feature: each, Source: "x:" + each.Column}
		isText, ingested := textual[strings.ToLower(f.Source)]
		if !ingested {
			return fmt.Errorf("--features: the input has no column %q", f.Column)
		}
		if err := a.survey(&f, isText, o.Choices); err != nil {
			return err
		}
		made := []sqlFeature{f}
		if isText {
			if made, err = a.indicators(f); err != nil {
				return err
			}
		}
		if len(o.Features)+len(made) > feature.Most {
			return fmt.Errorf("--features: %s brings them to %d, and the limit is %d "+
				"(a text column makes one for each value but its first)",
				f.Column, len(o.Features)+len(made), feature.Most)
		}
		for _, f := range made {
			if err := o.add(f); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *assorting) survey(f *sqlFeature, isText, choices bool) error {
	var known, positive, followsShelf bool
	var largest float64
	fill := struct {
		Source  string
		Choices bool
	}{f.Source, choices}
	err := a.query(step{name: "features_survey", fill: fill}, nil, &known, &positive, &largest, &followsShelf, &f.FollowsShopper)
	if err != nil {
		return err
	}
	if isText || largest == 0 {
		largest = 1
	}
	f.Scale = fmt.Sprint("1e", min(300, 14-int(math.Floor(math.Log10(largest)))))
	name := strings.ToLower(f.Column)
	f.IsIndexed = !choices && !isText && (name == "price" || positive && strings.Contains(name, "price"))
	f.FollowsShopper = f.FollowsShopper && !f.IsIndexed
	f.Shopper = followsShelf || f.FollowsShopper
	switch {
	case !known:
		return fmt.Errorf("--features: %s is empty in every row: leave it out, or leave the category out with --categories",
			f.Column)
	case isText && f.Log:
		return fmt.Errorf("--features: %s holds text, which has no logarithm", f.Column)
	}
	return nil
}

// indicators returns one for each of a text column's values but the first, from which the others are measured.
func (a *assorting) indicators(f sqlFeature) (made []sqlFeature, err error) {
	f.IsIndicator = true
	err = a.query(step{name: "features_levels", fill: f}, func() {
		f.Name = f.Column + "=" + f.Level
		made = append(made, f)
	}, &f.Level)
	if len(made) > 1 { // a lone value stays, for the fit to say that it is constant
		made = made[1:]
	}
	return made, err
}

func (o *observing) add(f sqlFeature) error {
	if feature.IsReserved(f.Name) {
		return fmt.Errorf("--features: the observations table has its own column %[1]q: copy it under another name, "+
			"as with --sql 'SELECT *, %[1]s AS %[1]s_number FROM ...'", f.Name)
	}
	// DuckDB ignores case in the names of columns, but red and Red are two values.
	for slices.ContainsFunc(o.Features, func(other sqlFeature) bool { return strings.EqualFold(other.Name, f.Name) }) {
		f.Name += "'"
	}
	f.Value = "x" + strconv.Itoa(len(o.Features)+1)
	o.Features = append(o.Features, f)
	if f.Shopper {
		o.ShopperFeatures = append(o.ShopperFeatures, f)
	} else {
		o.ProductFeatures = append(o.ProductFeatures, f)
	}
	return nil
}

// valueFeatures gives every feature a value wherever the observations need one.
func (a *assorting) valueFeatures(o *observing, occasions int) (filled []Filled, err error) {
	note := func(f Filled) { // several features may come from one column
		if !slices.Contains(filled, f) {
			filled = append(filled, f)
		}
	}
	if err := a.run(step{name: "features_numbers", fill: o}); err != nil {
		return nil, err
	}
	if len(o.ProductFeatures) > 0 {
		if err := a.run(step{name: "features_products", fill: o}); err != nil {
			return nil, err
		}
	}
	for _, f := range o.ProductFeatures {
		count, lacking := Filled{Column: f.Column}, ""
		err := a.query(step{name: "features_fill", fill: f}, nil,
			&count.Values, &count.Carried, &count.Borrowed, &count.Averaged, &lacking)
		if err != nil {
			return nil, err
		}
		if lacking != "" {
			return nil, fmt.Errorf("--features: %s is empty in every row of product %s: "+
				"fill it in, or leave the product out with --sql", f.Column, lacking)
		}
		note(count)
	}
	if rest := o.ShopperFeatures; len(rest) > 0 {
		var unknown int64
		err := a.query(step{name: "features_shoppers", fill: o}, func() {
			note(Filled{Column: rest[0].Column, Values: int64(occasions), Averaged: unknown})
			rest = rest[1:]
		}, &unknown)
		if err != nil {
			return nil, err
		}
	}
	for _, f := range o.Features {
		if err := a.checkLogarithm(f); err != nil {
			return nil, err
		}
	}
	return filled, nil
}

func (a *assorting) checkLogarithm(f sqlFeature) error {
	if !f.Log {
		return nil
	}
	var (
		value                 float64
		store, product        string
		week, occasion, wrong int
	)
	err := a.query(step{name: "features_logarithm", fill: f}, nil, &value, &store, &week, &occasion, &product, &wrong)
	if err != nil || wrong == 0 {
		return err
	}
	where := fmt.Sprintf("in case %d", occasion)
	if len(a.job.Sales) > 0 {
		where = "at " + a.storeWeek(store, week)
	}
	if product != "" {
		where = "for product " + product + " " + where
	}
	return fmt.Errorf("--features %s: %s is %v %s, which has no logarithm (%s in all): "+
		"use %[2]s itself, or leave those rows out with --sql",
		f.Name, f.Column, value, where, spell.Count(wrong, "such value"))
}
