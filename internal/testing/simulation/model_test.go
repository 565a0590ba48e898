package simulation

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A model keeps asking to buy one checkout, whatever the tools tell it.
type model struct {
	*world
	random     *rand.Rand
	shop       *negotiate.Business
	tools      *agent.Toolset
	handle, id string
	link       string // the newest that it was given
}

type modelKey struct{}

var (
	handlePattern = regexp.MustCompile(`^checkout_\d+`)
	linkPattern   = regexp.MustCompile(`«(` + regexp.QuoteMeta(origin) + `/checkout/\w+)`)
)

// converse has a model try for two or three checkouts at once. Each costs
// 30.92 USD at first, and the limit is between 30 and 95.
func (w *world) converse() {
	w.limit = 30_00 + w.random.Int64N(65_00)
	cfg := agent.Config{
		Business: w.connect(), Buyer: &ucp.Buyer{Email: "buyer@example.com"}, Address: new(testkit.Address()),
		SpendingLimit: ucp.Money{Amount: w.limit, Currency: "USD"},
	}
	if w.random.IntN(4) > 0 { // or else every purchase is a hand-off
		cfg.Approve = func(ctx context.Context, a agent.Approval) (checkout.CompleteRequest, error) {
			return ctx.Value(modelKey{}).(*model).approve(ctx, a)
		}
	}
	tools := testkit.Must(agent.New(cfg))(w.t)
	models := make([]*model, 2+w.random.IntN(2))
	for i := range models {
		if w.plant.separateToolsets {
			tools = testkit.Must(agent.New(cfg))(w.t)
		}
		opened := tools.Call(w.t.Context(), "start_checkout", []byte(`{"items":[{"id":"mug","quantity":2}]}`))
		if opened.Err != nil {
			w.t.Fatal("start_checkout: ", opened.Err)
		}
		models[i] = &model{world: w, random: w.newRandom(), shop: cfg.Business, tools: tools, handle: handlePattern.FindString(opened.Text), id: opened.Checkout.ID}
	}
	w.startFaults()
	var running sync.WaitGroup
	for _, m := range models {
		running.Go(m.run)
	}
	running.Wait()
	for _, m := range models {
		m.payOnPage()
	}
}

func (m *model) run() {
	for range 5 {
		time.Sleep(chaos.UpTo(m.random, 10*time.Second))
		m.use(chaos.Pick(m.random, "request_purchase", "request_purchase", "request_purchase", "get_checkout"))
		if m.random.IntN(4) == 0 {
			m.payOnPage()
		}
	}
}

// use calls a tool. It takes the verdict from the words, as a model would.
func (m *model) use(tool string) {
	c := &call{method: tool, checkout: m.id, shop: m.shop}
	m.perform(m.random, c, func(ctx context.Context) (*checkout.Checkout, error) {
		result := m.tools.Call(context.WithValue(ctx, modelKey{}, m), tool, fmt.Appendf(nil, `{"checkout":%q}`, m.handle))
		m.noteLink(result)
		if errors.Is(result.Err, checkout.ErrOverLimit) {
			m.count("refusals by the agent's limit")
		}
		switch {
		case strings.Contains(result.Text, "The order is placed"):
			c.verdict = true
			return result.Checkout, nil
		case strings.Contains(result.Text, "nothing was charged"):
			c.verdict = true
			return result.Checkout, fmt.Errorf("%w: %w", checkout.ErrNotPlaced, result.Err)
		}
		return result.Checkout, result.Err
	})
}

func (m *model) noteLink(result agent.Result) {
	match := linkPattern.FindStringSubmatch(result.Text)
	if match == nil {
		return
	}
	if m.link == "" {
		m.count("hand-offs")
		m.mu.Lock()
		m.linked[m.id] = quoteOf(result.Checkout).total
		m.mu.Unlock()
	}
	m.link = match[1]
}

// approve is the buyer, who is told of no price but the one in the approval.
func (m *model) approve(ctx context.Context, a agent.Approval) (checkout.CompleteRequest, error) {
	c := ctx.Value(callKey{}).(*call)
	c.reviewed, c.reported = quoteOf(a.Checkout), []int64{a.Terms.Total.Amount}
	time.Sleep(chaos.UpTo(m.random, 5*time.Second))
	switch m.random.IntN(10) {
	case 0:
		return checkout.CompleteRequest{}, agent.ErrDeclined
	case 1:
		m.chaos.Reprice()
	}
	return payWith(chaos.PickToken(m.random)), nil
}

// payOnPage is the buyer following the link, if there is one, in a browser.
func (m *model) payOnPage() {
	if m.link == "" {
		return
	}
	body := fmt.Sprintf(`{"payment":{"selected_instrument_id":"own","instruments":[{"id":"own","handler_id":%q,"selected":true,
		"brand":"visa","last_digits":"4242","credential":{"token":"good"}}]}}`, testserver.HandlerID)
	for _, action := range []string{"/approve", "/pay"} {
		m.business.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(m.t.Context(), http.MethodPost, m.link+action, strings.NewReader(body)))
	}
}
