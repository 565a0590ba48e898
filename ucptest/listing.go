package ucptest

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/internal/testserver/goods"
)

// A Listing is a product with a picture and, if it has Options, variants. A
// line then buys a variant, and the product's own Stock is not used.
type Listing struct {
	Product
	Picture Picture
	// Options are the ways in which the variants differ, such as "Color" and "Size".
	Options  []string
	Variants []Variant
}

// A Variant is one form of a listing. Its title is the listing's, then its labels.
type Variant struct {
	ID string
	// Labels has a value for each of the listing's Options, such as "Blue" and "Small".
	Labels []string
	// Price is the listing's if it is zero.
	Price int64
	Stock int64
	// Picture takes what it lacks from the listing's.
	Picture Picture
}

// A Picture is an SVG drawing that the business serves. What it leaves empty is
// chosen from the product's title.
type Picture struct {
	// Shape is book, bottle, bowl, box, cup, leaf, mug, samovar, teapot, tin or vase.
	Shape string
	// Color is such as "#2f6f73".
	Color string
}

// WithListings replaces what the business sells, as WithProducts does, with
// products that have pictures and may have variants. It panics if a listing
// contradicts itself or repeats an id.
func WithListings(listings ...Listing) Option {
	items, err := itemsOf(listings)
	if err != nil {
		panic(named(err).Error())
	}
	return set(func(s *testserver.Server) { s.Products = slices.Clone(items) })
}

// WithPictures gives a picture to each default product, or each of WithProducts.
func WithPictures() Option { return set(func(s *testserver.Server) { s.Pictures = true }) }

func (p Product) item() goods.Item {
	return goods.Item{
		ID: p.ID, Title: p.Title, Description: p.Description, Price: p.Price, Stock: p.Stock,
		Digital: p.Digital, Bulky: p.Bulky, Review: p.Review, Disclosure: p.Disclosure, ByWeight: p.ByWeight,
	}
}

func itemsOf(listings []Listing) (items []goods.Item, err error) {
	seen := map[string]bool{}
	for _, l := range listings {
		if err := l.check(seen); err != nil {
			return nil, fmt.Errorf("listing %q: %w", l.ID, err)
		}
		items = append(items, l.items()...)
	}
	return items, nil
}

func (l Listing) check(seen map[string]bool) error {
	if len(l.Options) > 0 != (len(l.Variants) > 0) {
		return errors.New("options and variants need each other")
	}
	for i, v := range append([]Variant{{ID: l.ID, Price: l.Price, Stock: l.Stock, Picture: l.Picture}}, l.Variants...) {
		switch {
		case v.ID == "":
			return errors.New("an id is missing")
		case seen[v.ID]:
			return fmt.Errorf("the id %q is used twice", v.ID)
		case v.Price < 0, v.Stock < 0:
			return fmt.Errorf("the price or the stock of %q is negative", v.ID)
		case i > 0 && len(v.Labels) != len(l.Options):
			return fmt.Errorf("variant %q has %d labels for %d options", v.ID, len(v.Labels), len(l.Options))
		}
		if err := goods.Picture(v.Picture).Check(); err != nil {
			return err
		}
		seen[v.ID] = true
	}
	return nil
}

func (l Listing) items() (items []goods.Item) {
	base := l.item()
	base.Picture = goods.Picture(l.Picture).For(l.Title)
	if len(l.Variants) == 0 {
		return []goods.Item{base}
	}
	for _, v := range l.Variants {
		item := base
		item.ListingID, item.ListingTitle = l.ID, l.Title
		item.ID, item.Title = v.ID, l.Title+", "+strings.Join(v.Labels, ", ")
		item.Price, item.Stock = cmp.Or(v.Price, l.Price), v.Stock
		item.Picture = goods.Picture{Shape: cmp.Or(v.Picture.Shape, base.Picture.Shape), Color: cmp.Or(v.Picture.Color, base.Picture.Color)}
		for i, name := range l.Options {
			item.Options = append(item.Options, goods.Selection{Name: name, Label: v.Labels[i]})
		}
		items = append(items, item)
	}
	return items
}
