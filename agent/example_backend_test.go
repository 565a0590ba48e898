package agent_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
)

// A backend makes a toolset for each request.
func ExampleNew_backend() {
	var ledger *purchase.Ledger     // from purchase.NewLedger
	var shops []*negotiate.Business // from Platform.Connect
	var conversationID string

	tools, err := agent.New(agent.Config{
		Businesses:    shops,
		Ledger:        ledger,
		Conversation:  conversationID, // from your own session
		SpendingLimit: ucp.Money{Amount: 100_00, Currency: "USD"},
		Budgets:       []purchase.Budget{{ID: "user-1/2026-12", Limit: ucp.Money{Amount: 500_00, Currency: "USD"}}},
		Approve: func(context.Context, agent.Approval) (checkout.CompleteRequest, error) {
			return checkout.CompleteRequest{}, agent.ErrApprovalPending
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(tools.ToolsFor(agent.OpenAI)))
}

func ExampleToolset_Approve() {
	var tools *agent.Toolset // from New
	var approvalID string
	var instrument ucp.Instrument
	showSheet := func(string, string, ucp.Terms, []ucp.Message) {}
	tellModel := func(string) {}
	ctx := context.Background()

	pending, err := tools.Pending(ctx)
	if err != nil {
		log.Fatal(err)
	}
	for _, a := range pending {
		showSheet(a.ID, a.Business, a.Terms, a.Step.Disclosures)
	}

	// In the request that the buyer's own click sends:
	result := tools.Approve(ctx, approvalID, checkout.CompleteRequest{Payment: ucp.PayWith(instrument)})
	tellModel(result.Text)
}

func ExampleRecordEvent() {
	var platform *negotiate.Platform
	var ledger *purchase.Ledger
	var shops []*negotiate.Business
	refreshPage := func(string) {}

	webhook, err := order.NewWebhook(order.WebhookConfig{
		Platform: platform, Connect: order.Businesses(shops...), Owns: ledger.Owns,
		OnEvent: func(ctx context.Context, event *order.Event) error {
			conversation, err := agent.RecordEvent(ctx, ledger, event)
			if conversation != "" {
				refreshPage(conversation)
			}
			return err
		},
	})
	fmt.Println(webhook, err)
}

// The model may shop at any of Shopify's sellers, except those that are blocked.
func ExampleCatalog() {
	var client *shopify.Client // from shopify.NewClient
	var buyerIP netip.Addr
	blocked := map[string]bool{"https://unwanted.myshopify.com": true}
	ctx := context.Background()

	global, err := client.ConnectCatalog(ctx)
	if err != nil {
		log.Fatal(err)
	}
	tools, err := agent.New(agent.Config{
		Catalog: &agent.Catalog{
			Business: global,
			Seller: func(v catalog.Variant) agent.Seller {
				offer := shopify.OfferOf(v)
				return agent.Seller{Business: offer.Seller.Domain, Name: offer.Seller.Name, Paid: offer.Paid}
			},
			Allow:   func(_ context.Context, business string) bool { return !blocked[business] },
			Connect: client.Connect,
		},
		CallOptions: []ucp.CallOption{ucp.WithBuyerIP(buyerIP)},
	})
	fmt.Println(tools, err)
}
