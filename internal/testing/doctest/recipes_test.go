package doctest_test

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// These examples are snippets of docs/recipes.md. Its others come from the packages' own examples.

func must[T any](v T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return v
}

var card = checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess))}

// A scene is where each recipe begins.
type scene struct {
	business *ucptest.Business
	platform *ucptest.Platform
	shop     *negotiate.Business
	client   *checkout.Client
	ledger   *purchase.Ledger
}

func newScene(ctx context.Context, opts ...ucptest.Option) *scene {
	s := &scene{business: ucptest.NewBusiness(opts...), platform: ucptest.NewPlatform(negotiate.Config{})}
	s.shop = must(s.platform.Connect(ctx, s.business.URL))
	s.client = checkout.NewClient(s.shop)
	keys := must(store.NewKeyring([]byte(rand.Text() + rand.Text())))
	s.ledger = must(purchase.NewLedger(purchase.Config{Store: &store.Memory{}, Keyring: keys, Connect: s.platform.Connect}))
	return s
}

func (s *scene) close() {
	s.platform.Close()
	s.business.Close()
}

func (s *scene) create(ctx context.Context, item string) *checkout.Checkout {
	return must(s.client.Create(ctx, checkout.Request{
		LineItems: []ucp.LineItem{ucp.NewLineItem(item, 1)}, Buyer: &ucp.Buyer{Email: "buyer@example.com"},
	}))
}

// open records a purchase of a guide, which needs no delivery.
func (s *scene) open(ctx context.Context) (id string) {
	return must(s.ledger.Open(ctx, purchase.Request{ID: "purchase-1", Business: s.shop, Checkout: s.create(ctx, "guide")})).ID
}

func Example_capabilities() {
	s := newScene(context.Background(), ucptest.WithoutCapabilities(ucp.CapabilityDiscount))
	defer s.close()
	shop := s.shop

	if reason, missing := shop.WhyNot(ucp.CapabilityDiscount); missing {
		fmt.Println(reason)
	}
	// Output: dev.ucp.shopping.discount: the business's profile does not list it
}

func Example_credentials() {
	ctx, apiKey := context.Background(), "key-1"
	business, platform := ucptest.NewBusiness(ucptest.WithAPIKey(apiKey)), ucptest.NewPlatform(negotiate.Config{})
	defer business.Close()
	defer platform.Close()
	host := business.URL

	shop := must(platform.Connect(ctx, host, negotiate.WithAPIKey(apiKey)))

	_, err := catalog.NewClient(shop).Search(ctx, catalog.SearchRequest{Query: "teapot"})
	fmt.Println(err)
	// Output: <nil>
}

func Example_search() {
	ctx := context.Background()
	s := newScene(ctx)
	defer s.close()
	shop, platform, hosts := s.shop, s.platform.Platform, []string{s.business.URL}

	found := must(catalog.NewClient(shop).Search(ctx, catalog.SearchRequest{Query: "teapot"}))
	for _, product := range found.Products {
		if variant, ok := product.Featured(); ok && variant.Available() {
			fmt.Println(product.Title, variant.Price)
		}
	}

	for answer := range catalog.SearchMany(ctx, platform, hosts, catalog.SearchRequest{Query: "teapot"}, catalog.ManyConfig{}) {
		if answer.Err != nil {
			log.Println(answer.Business, answer.Err)
			continue
		}
		fmt.Println(len(answer.Result.Products), "found")
	}
	// Output:
	// Ceramic teapot 35.00 USD
	// 1 found
}

func Example_cart() {
	ctx := context.Background()
	s := newScene(ctx)
	defer s.close()
	shop, client := s.shop, s.client

	carts := cart.NewClient(shop)
	basket := must(carts.Create(ctx, cart.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 1)}}))
	req := basket.Request()
	req.Add(ucp.NewLineItem("teapot", 1))
	basket = must(carts.Update(ctx, basket.ID, req))
	co := must(client.CreateFromCart(ctx, basket))

	fmt.Println(len(co.LineItems))
	// Output: 2
}

func Example_delivery() {
	ctx := context.Background()
	s := newScene(ctx)
	defer s.close()
	client, co := s.client, s.create(ctx, "teapot")

	ready := must(client.Prepare(ctx, co, checkout.Plan{
		Address:       &ucp.Address{StreetAddress: "1 Example Street", PostalCode: "62704", Country: "US"},
		DiscountCodes: []string{"10OFF", "EXPIRED"},
	}))
	for _, rejected := range ready.Checkout.RejectedCodes() {
		fmt.Println(rejected.Code, "took nothing off")
	}

	co = ready.Checkout
	req := co.Request()
	req.Fulfillment = ucp.PickUpAt("store_north")
	co = must(client.Update(ctx, co.ID, req))

	fmt.Println(co.Fulfillment.Methods[0].Type)
	// Output:
	// EXPIRED took nothing off
	// pickup
}

func Example_wallet() {
	ctx := context.Background()
	s := newScene(ctx)
	defer s.close()
	ledger, id, handlerName, token := s.ledger, s.open(ctx), ucptest.HandlerName, ucptest.TokenSuccess

	wallet := must(payment.NewWallet(payment.Config{}))
	p, err := ledger.Pay(ctx, id, wallet, payment.With(payment.Token(handlerName, token)))

	fmt.Println(p.State, err)
	// Output: placed <nil>
}

func Example_decline() {
	ctx := context.Background()
	s := newScene(ctx)
	defer s.close()
	ledger, id, otherCard := s.ledger, s.open(ctx), card
	card := checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenDecline))}

	p, err := ledger.Complete(ctx, id, card)
	if errors.Is(err, checkout.ErrNotPlaced) && errors.Is(err, ucp.ErrPaymentDeclined) {
		p, err = ledger.Complete(ctx, id, otherCard)
	}

	fmt.Println(p.State, err, len(s.business.Charges()))
	// Output: placed <nil> 1
}

func Example_changedTerms() {
	ctx := context.Background()
	s := newScene(ctx)
	defer s.close()
	ledger, shop, id, newID := s.ledger, s.shop, s.open(ctx), "purchase-2"
	budgets := []purchase.Budget{{ID: "user-1/2026-12", Limit: ucp.Money{Amount: 200_00, Currency: "USD"}}}
	s.business.SetPrice("guide", 10_00)

	p, err := ledger.Complete(ctx, id, card)
	if errors.Is(err, checkout.ErrNotPlaced) && errors.Is(err, checkout.ErrTermsChanged) {
		p = must(ledger.Open(ctx, purchase.Request{ID: newID, Business: shop, Checkout: p.Checkout, Budgets: budgets, Metadata: p.Metadata}))
		fmt.Println("The total is now", p.Amount) // ask again, and then complete newID
	}

	fmt.Println(must(ledger.Complete(ctx, p.ID, card)).State, must(ledger.Get(ctx, id)).State)
	// Output:
	// The total is now 10.80 USD
	// placed closed
}

func Example_budget() {
	ctx := context.Background()
	s := newScene(ctx)
	defer s.close()
	ledger, shop, co, id := s.ledger, s.shop, s.create(ctx, "guide"), "purchase-1"

	budget := purchase.Budget{ID: "user-1/2026-12", Limit: ucp.Money{Amount: 200_00, Currency: "USD"}}
	must(ledger.Open(ctx, purchase.Request{ID: id, Business: shop, Checkout: co, Budgets: []purchase.Budget{budget}}))

	must(ledger.Complete(ctx, id, card))
	fmt.Println(must(ledger.Remaining(ctx, budget)))
	// Output: 194.60 USD
}

func Example_handOff() {
	ctx := context.Background()
	s := newScene(ctx)
	defer s.close()
	ledger, id := s.ledger, s.open(ctx)
	sendBuyerTo := func(url string) { fmt.Println(url != "") }

	switch p, err := ledger.HandOff(ctx, id); {
	case err == nil:
		sendBuyerTo(p.URL)
	case errors.Is(err, purchase.ErrConflict):
		fmt.Println("The purchase is already", p.State)
	default:
		fmt.Println("There is no link:", err)
	}

	p, err := ledger.Cancel(ctx, id)
	if errors.Is(err, purchase.ErrConflict) {
		fmt.Println("Too late: the purchase is", p.State)
	}

	fmt.Println(p.State, err)
	// Output:
	// true
	// closed <nil>
}

func Example_lost() {
	ctx := context.Background()
	s := newScene(ctx)
	defer s.close()
	ledger, id := s.ledger, s.open(ctx)
	if err := s.business.Forget(must(ledger.HandOff(ctx, id)).Checkout.ID); err != nil {
		log.Panic(err)
	}
	must(ledger.Check(ctx, id))

	for p, err := range ledger.List(ctx, purchase.StateLost, 0) {
		if err != nil {
			log.Println(err)
			continue
		}
		fmt.Println(p.ID, "may have paid", p.Amount)
	}
	// Once the shop has said that there is no order:
	must(ledger.Settle(ctx, id, purchase.Settlement{NotPlaced: true}))

	fmt.Println(must(ledger.Get(ctx, id)).State)
	// Output:
	// purchase-1 may have paid 5.40 USD
	// closed
}

func Example_order() {
	ctx := context.Background()
	s := newScene(ctx)
	defer s.close()
	ready := must(s.client.Prepare(ctx, s.create(ctx, "teapot"), checkout.Plan{
		Address: &ucp.Address{StreetAddress: "1 Example Street", PostalCode: "62704", Country: "US"},
	}))
	shop, orderID := s.shop, must(s.client.Complete(ctx, ready.Checkout, card)).Order.ID
	s.business.Ship(orderID)

	o := must(order.NewClient(shop).Get(ctx, orderID))
	for _, parcel := range o.Shipments() {
		fmt.Println(parcel.Status, "by", parcel.Carrier)
	}
	// Output: shipped by Example Post
}

func Example_errors() {
	ctx := context.Background()
	s := newScene(ctx)
	defer s.close()
	s.business.Inject(ucptest.Fault{Operation: "get_checkout", Status: 429, RetryAfter: time.Minute})
	_, err := s.client.Get(ctx, s.create(ctx, "guide").ID)

	if e, ok := errors.AsType[*ucp.Error](err); ok && errors.Is(err, ucp.ErrRateLimited) {
		fmt.Println("Try again in", e.RetryAfter)
	}
	// Output: Try again in 1m0s
}

func Example_lostReply() {
	ctx := context.Background()
	s := newScene(ctx, ucptest.WithoutIdempotency())
	defer s.close()
	business, ledger, id := s.business, s.ledger, s.open(ctx)

	business.Inject(ucptest.Fault{Operation: "complete_checkout", Applied: true, Drop: true})
	p, err := ledger.Complete(ctx, id, card)
	fmt.Println(p.State, err, len(business.Charges())) // placed <nil> 1
	// Output: placed <nil> 1
}
