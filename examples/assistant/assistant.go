package main

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/examples/assistant/chat"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// In your program these come from the buyer's account.
var (
	buyer   = ucp.Buyer{Email: "buyer@example.com"}
	address = ucp.Address{StreetAddress: "1 Example Street", Locality: "Springfield", PostalCode: "62704", Country: "US"}
	card    = ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess)
	limit   = ucp.Money{Amount: 150_00, Currency: "USD"}
)

type shop struct{ name, url string }

// An assistant is made once. It holds nothing about any visitor.
type assistant struct {
	storage
	model    chat.Model
	url      string
	platform *negotiate.Platform
	ledger   *purchase.Ledger
	webhook  *order.Webhook
	shops    []*negotiate.Business
	names    map[string]string // by origin
}

func newAssistant(ctx context.Context, model chat.Model, shared storage, url string, shops []shop) (_ *assistant, err error) {
	a := &assistant{storage: shared, model: model, url: url, names: map[string]string{}}
	a.platform, err = negotiate.NewPlatform(negotiate.Config{
		ProfileURL: url + "/ucp",
		WebhookURL: url + "/webhook",
		Store:      a.store,
		// For real shops, remove these two and serve url over HTTPS.
		LoopbackOnly: true,
		SchemaMirror: ucptest.SchemaMirror(),
	})
	if err != nil {
		return nil, err
	}
	for _, s := range shops {
		business, err := a.platform.Connect(ctx, s.url)
		if err != nil {
			return nil, fmt.Errorf("connecting to %s: %w", s.name, err)
		}
		a.shops = append(a.shops, business)
		a.names[business.Origin()] = s.name
	}
	a.ledger, err = purchase.NewLedger(purchase.Config{Store: a.store, Keyring: a.keyring, Connect: a.platform.Connect, Logger: slog.Default()})
	if err != nil {
		return nil, err
	}
	a.webhook, err = order.NewWebhook(order.WebhookConfig{
		Platform: a.platform, Connect: order.Businesses(a.shops...), Owns: a.ledger.Owns,
		OnEvent: func(ctx context.Context, event *order.Event) error {
			_, err := agent.RecordEvent(ctx, a.ledger, event) // the page's next poll shows it, on any process
			return err
		},
	})
	return a, err
}

// A visit is one request's hold on a conversation.
type visit struct {
	tools      *agent.Toolset
	transcript chat.Transcript
}

func (a *assistant) visit(conversation string) (visit, error) {
	tools, err := agent.New(agent.Config{
		Businesses:    a.shops,
		Ledger:        a.ledger,
		Conversation:  conversation,
		Buyer:         &buyer,
		Address:       &address,
		SpendingLimit: limit,
		Approve: func(context.Context, agent.Approval) (checkout.CompleteRequest, error) {
			return checkout.CompleteRequest{}, agent.ErrApprovalPending // the sheet asks
		},
	})
	return visit{tools, chat.Transcript{Store: a.store, Keyring: a.keyring, Conversation: conversation}}, err
}
