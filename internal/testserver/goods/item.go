// Package goods is what the test business and the test marketplace sell: items,
// their grouping into listings with options, and their pictures.
package goods

import "slices"

// An Item is what a line buys: a plain product, or one variant of a listing.
type Item struct {
	ID, Title   string
	Description string
	Price       int64 // for one whole unit
	Stock       int64
	// Digital needs no fulfillment, and Bulky travels in a group of its own.
	Digital, Bulky bool
	// Review makes the buyer approve the purchase on the business's page.
	Review bool
	// Disclosure must be shown beside the line.
	Disclosure string
	// ByWeight sells it by the kilogram at scale 2, from release 2026-08-25.
	ByWeight bool
	Picture  Picture

	// ListingID, ListingTitle and Options are set for a variant.
	ListingID, ListingTitle string
	Options                 []Selection
}

// A Selection is one value of an option.
type Selection struct {
	Name  string `json:"name"`
	Label string `json:"label"`
}

// A Listing is an entry of a catalog. It has at least one variant.
type Listing struct {
	ID, Title string
	Variants  []Item
}

// Group gathers items into listings, in the order of their first items.
func Group(items []Item) (all []Listing) {
	for _, item := range items {
		l := Listing{item.ID, item.Title, []Item{item}}
		if item.ListingID != "" {
			l.ID, l.Title = item.ListingID, item.ListingTitle
		}
		if i := slices.IndexFunc(all, func(earlier Listing) bool { return earlier.ID == l.ID }); i >= 0 {
			all[i].Variants = append(all[i].Variants, item)
		} else {
			all = append(all, l)
		}
	}
	return all
}

// Matching returns the variants that have every selection.
func (l Listing) Matching(selected []Selection) []Item {
	return slices.DeleteFunc(slices.Clone(l.Variants), func(v Item) bool {
		return slices.ContainsFunc(selected, func(s Selection) bool { return !slices.Contains(v.Options, s) })
	})
}

// Relax keeps each selection that still leaves a variant, the preferred options
// first. If none does, it returns those of the first variant.
func (l Listing) Relax(asked []Selection, preferences []string) []Selection {
	names := slices.Clone(preferences)
	for _, s := range asked {
		names = append(names, s.Name)
	}
	var kept []Selection
	for _, name := range names {
		i := slices.IndexFunc(asked, func(s Selection) bool { return s.Name == name })
		if i >= 0 && len(l.Matching(append(kept, asked[i]))) > 0 {
			kept = append(kept, asked[i])
		}
	}
	if kept == nil {
		return l.Variants[0].Options
	}
	// The variant has them once each, in the listing's order.
	return slices.DeleteFunc(slices.Clone(l.Matching(kept)[0].Options), func(s Selection) bool { return !slices.Contains(kept, s) })
}

// An Option is a way in which variants differ.
type Option struct {
	Name   string  `json:"name"`
	Values []Value `json:"values"`
}

// A Value is a choice, and what making it would give.
type Value struct {
	Label     string `json:"label"`
	Exists    bool   `json:"exists"`
	Available bool   `json:"available"`
}

// Options says what each value would give, with the other selections kept.
func (l Listing) Options(selected []Selection) (options []Option) {
	for i, first := range l.Variants[0].Options {
		option := Option{Name: first.Name}
		others := slices.DeleteFunc(slices.Clone(selected), func(s Selection) bool { return s.Name == first.Name })
		for _, v := range l.Variants {
			choice := v.Options[i]
			if slices.ContainsFunc(option.Values, func(seen Value) bool { return seen.Label == choice.Label }) {
				continue
			}
			left := l.Matching(append(others, choice))
			option.Values = append(option.Values, Value{choice.Label, len(left) > 0, slices.ContainsFunc(left, func(v Item) bool { return v.Stock > 0 })})
		}
		options = append(options, option)
	}
	return options
}
