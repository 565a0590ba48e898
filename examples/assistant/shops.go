package main

import (
	"context"
	"sync"
	"time"

	"github.com/ucpkit/ucpkit/ucptest"
)

const plenty = 10_000

var catalogs = []struct {
	name     string
	listings []ucptest.Listing
}{
	{"Leaf & Kettle", []ucptest.Listing{{
		Product: ucptest.Product{ID: "teapot", Title: "Cast-iron teapot", Description: "Holds four cups, and keeps them hot.", Price: 35_00},
		Picture: ucptest.Picture{Shape: "teapot", Color: "#2f6f73"},
		Options: []string{"Colour"},
		Variants: []ucptest.Variant{
			{ID: "teapot_teal", Labels: []string{"Teal"}, Stock: plenty},
			{ID: "teapot_rust", Labels: []string{"Rust"}, Price: 38_00, Stock: plenty, Picture: ucptest.Picture{Color: "#b5533c"}},
			{ID: "teapot_black", Labels: []string{"Black"}, Picture: ucptest.Picture{Color: "#33363b"}},
		},
	}, {
		Product: ucptest.Product{
			ID: "almond", Title: "Almond green tea", Description: "100 g of loose leaves.", Price: 12_00, Stock: plenty,
			Disclosure: "Contains almonds.",
		},
		Picture: ucptest.Picture{Shape: "tin", Color: "#5c8a45"},
	}}},
	// Review makes this shop hand every checkout off to its own page.
	{"The Cellar", []ucptest.Listing{{
		Product: ucptest.Product{ID: "liqueur", Title: "Tea liqueur", Description: "The shop checks your age.", Price: 28_00, Review: true},
		Picture: ucptest.Picture{Shape: "bottle", Color: "#8a3b52"},
		Options: []string{"Size"},
		Variants: []ucptest.Variant{
			{ID: "liqueur_35", Labels: []string{"35 cl"}, Stock: plenty},
			{ID: "liqueur_70", Labels: []string{"70 cl"}, Price: 46_00, Stock: plenty},
		},
	}, {
		Product: ucptest.Product{ID: "plum", Title: "Plum wine", Description: "The shop checks your age.", Price: 19_00, Stock: plenty, Review: true},
		Picture: ucptest.Picture{Shape: "bottle", Color: "#5b4a8a"},
	}}},
	{"North Pottery", []ucptest.Listing{{
		Product: ucptest.Product{ID: "cup", Title: "Stoneware tea cup", Description: "Thrown and glazed by hand.", Price: 14_00},
		Picture: ucptest.Picture{Shape: "cup", Color: "#3f6aa8"},
		Options: []string{"Glaze"},
		Variants: []ucptest.Variant{
			{ID: "cup_blue", Labels: []string{"Blue"}, Stock: plenty},
			{ID: "cup_ochre", Labels: []string{"Ochre"}, Stock: plenty, Picture: ucptest.Picture{Color: "#c8922e"}},
		},
	}, {
		Product: ucptest.Product{ID: "samovar", Title: "Brass samovar", Description: "Tea for twenty, and above your limit.", Price: 240_00, Stock: plenty},
		Picture: ucptest.Picture{Shape: "samovar", Color: "#b8862f"},
	}}},
}

// testShops run on loopback, and ship what they sell.
type testShops struct {
	shops      []shop
	businesses []*ucptest.Business
	close      func()
}

func startTestShops() (t testShops) {
	ctx, stop := context.WithCancel(context.Background())
	var warehouses sync.WaitGroup
	for _, c := range catalogs {
		b := ucptest.NewBusiness(ucptest.WithListings(c.listings...))
		t.shops, t.businesses = append(t.shops, shop{c.name, b.URL}), append(t.businesses, b)
		warehouses.Go(func() {
			defer b.Close()
			warehouse(ctx, b)
		})
	}
	t.close = func() {
		stop()
		warehouses.Wait()
	}
	return t
}

// warehouse ships each order after five seconds, and delivers it after a minute.
// The business sends a signed webhook for both.
func warehouse(ctx context.Context, b *ucptest.Business) {
	age := map[string]int{}
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
		}
		for _, charge := range b.Charges() {
			switch age[charge.OrderID]++; age[charge.OrderID] {
			case 5:
				b.Ship(charge.OrderID)
			case 60:
				b.Deliver(charge.OrderID)
			}
		}
	}
}
