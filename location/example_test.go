package location_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ucpkit/ucpkit/location"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucptest"
)

// connect starts a business in this process.
func connect() (shop *negotiate.Business, stop func()) {
	business, platform := ucptest.NewBusiness(), ucptest.NewPlatform(negotiate.Config{})
	shop, err := platform.Connect(context.Background(), business.URL)
	if err != nil {
		log.Fatal(err)
	}
	return shop, func() {
		platform.Close()
		business.Close()
	}
}

func ExampleClient_Search() {
	shop, stop := connect()
	defer stop()
	ctx := context.Background()

	found, err := location.NewClient(shop).Search(ctx, location.SearchRequest{
		Distance: &location.Distance{Center: location.Point{Latitude: 39.8, Longitude: -89.65}, Max: 10_000},
		Filters:  location.Filters{Items: []string{"samovar"}},
	})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(found.Locations[0].Name)
	// Output: North Street shop
}
