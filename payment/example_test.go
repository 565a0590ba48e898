package payment_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

// openCheckout starts a test business, and opens a checkout there.
func openCheckout(wallet *payment.Wallet, opts ...ucptest.Option) (shop *negotiate.Business, co *checkout.Checkout, stop func()) {
	business := ucptest.NewBusiness(opts...)
	cfg := negotiate.Config{PaymentHandlers: wallet.Declarations()}
	platform := ucptest.NewPlatform(cfg)
	shop = must(platform.Connect(context.Background(), business.URL))
	co = must(checkout.NewClient(shop).Create(context.Background(), checkout.Request{
		LineItems: []ucp.LineItem{{Item: ucp.Item{ID: "guide"}, Quantity: 2}}, Buyer: &ucp.Buyer{Email: "buyer@example.com"},
	}))
	return shop, co, func() { platform.Close(); business.Close() }
}

func ExampleToken() {
	ctx, wallet := context.Background(), must(payment.NewWallet(payment.Config{}))
	shop, co, stop := openCheckout(wallet)
	defer stop()
	token := ucptest.TokenSuccess

	co, err := wallet.Pay(ctx, shop, co, payment.With(payment.Token("com.example.ucptest_pay", token)))
	fmt.Println(co.Status, err)
	// Output: completed <nil>
}

func ExampleSaved() {
	ctx, wallet := context.Background(), must(payment.NewWallet(payment.Config{}))
	shop, co, stop := openCheckout(wallet, ucptest.WithSavedCard())
	defer stop()

	saved := payment.SavedInstruments(co)
	co, err := wallet.Pay(ctx, shop, co, payment.With(payment.Saved(saved[0].ID)))
	fmt.Println(saved[0].Display.LastDigits, co.Status, err)
	// Output: 4242 completed <nil>
}

type giftCards struct{}

func (giftCards) Declaration() payment.Declaration {
	return payment.Declaration{
		Name: "com.example.ucptest_pay", Version: "2026-08-25",
		Spec: "https://example.com/ucptest/pay", Schema: "https://example.com/ucptest/pay.json",
		AvailableInstruments: []ucp.AvailableInstrument{{Type: "gift_card"}},
	}
}

func (giftCards) Acquire(_ context.Context, offer payment.Offer) (*payment.Acquired, error) {
	credential := &ucp.Credential{Type: ucp.CredentialToken, Token: ucp.NewSecret("gift_of_" + offer.User)}
	return &payment.Acquired{Instrument: ucp.Instrument{Type: "gift_card", Credential: credential}}, nil
}

func ExampleWallet_Pay_split() {
	ctx, wallet := context.Background(), must(payment.NewWallet(payment.Config{Handlers: []payment.Handler{giftCards{}}}))
	shop, co, stop := openCheckout(wallet, ucptest.WithSplitPayments())
	defer stop()
	token := ucptest.TokenSuccess

	co, err := wallet.Pay(ctx, shop, co, payment.With(
		payment.Source{User: "buyer_1", Type: "gift_card", Amount: 300},
		payment.Token("com.example.ucptest_pay", token), // takes the rest
	))
	fmt.Println(co.Payment.Instruments[0].Amount, co.Payment.Instruments[1].Amount, err)
	// Output: 300 780 <nil>
}

func ExampleSelectTerm() {
	ctx := context.Background()
	shop, co, stop := openCheckout(must(payment.NewWallet(payment.Config{})), ucptest.WithPaymentTerms())
	defer stop()

	co, err := payment.SelectTerm(ctx, shop, co, co.Payment.Terms[1].ID)
	due, _ := payment.DueNow(co)
	fmt.Println(due, err)
	// Output: 5.40 USD <nil>
}

func ExampleNewGooglePayRequest() {
	// Show stands for a round trip to the buyer's browser.
	show := func(context.Context, payment.Offer, *payment.GooglePayRequest) ([]byte, error) {
		return googleResult("token"), nil
	}
	googlePay := must(payment.NewGooglePay(payment.GooglePayConfig{Show: show}))
	ctx, wallet := context.Background(), must(payment.NewWallet(payment.Config{Handlers: []payment.Handler{googlePay}}))
	shop, co, stop := openCheckout(wallet, ucptest.WithGooglePay())
	defer stop()

	offer := must(wallet.Match(shop, co, payment.Source{Handlers: []string{payment.GooglePayName}}))[0]
	req := must(payment.NewGooglePayRequest(offer))
	paymentData := must(show(ctx, offer, req)) // loadPaymentData, in the browser
	acquired := must(payment.GooglePayInstrument(offer, paymentData))
	co, err := wallet.Pay(ctx, shop, co, payment.With(payment.Source{Acquired: acquired}))
	fmt.Println(req.Environment, req.PaymentData.TransactionInfo.TotalPrice, co.Status, err)
	// Output: TEST 10.80 completed <nil>
}
