package ledgersim

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucptest"
)

var (
	polling = purchase.Polling{First: 15 * time.Second, Max: time.Minute}

	errDead     = errors.New("the process has died")
	errInjected = errors.New("an injected fault")
)

// A process is one life of a replica. Once it is dead its goroutines run on, but
// reach no store, business, buyer or callback, and their results are dropped.
type process struct {
	world *world
	slot  int
	ctx   context.Context // ends with it
	stop  context.CancelFunc
	dead  atomic.Bool
	// cutOffUntil is when it can reach the store again, in Unix nanoseconds.
	cutOffUntil atomic.Int64

	platform *negotiate.Platform
	ledger   *purchase.Ledger
	wallet   *payment.Wallet
	webhook  *order.Webhook
}

// start gives a replica a process that remembers nothing.
func (w *world) start(slot int) {
	p := &process{world: w, slot: slot}
	p.ctx, p.stop = context.WithCancel(w.t.Context())
	p.platform = w.newPlatform(w.signed, negotiate.Network{DialContext: w.network.Dial, WrapTransport: p.wrap})
	cfg := purchase.Config{
		Store: faultyStore{p}, Keyring: keyring, Connect: p.platform.Connect, OnChange: p.onChange, Polling: polling, ExclusiveHandOff: w.exclusive,
	}
	if w.plant.config != nil {
		w.plant.config(&cfg)
	}
	p.ledger = testkit.Must(purchase.NewLedger(cfg))(w.t)
	p.wallet = testkit.Must(payment.NewWallet(payment.Config{
		ActionOrigins: map[string][]string{ucptest.HandlerName: {payment.BusinessOrigin}},
		Present: func(ctx context.Context, challenge *payment.Challenge) error {
			if p.dead.Load() {
				return errDead
			}
			return ctx.Value(buyerKey{}).(*buyer).present(ctx, challenge)
		},
	}))(w.t)
	p.webhook = testkit.Must(order.NewWebhook(order.WebhookConfig{
		Platform: p.platform, Store: faultyStore{p}, Owns: p.ledger.Owns, OnEvent: p.ledger.OnEvent,
		Connect: func(ctx context.Context, origin string) (*negotiate.Business, error) {
			return p.platform.Connect(ctx, origin)
		},
	}))(w.t)
	w.locked(func() { w.processes = append(w.processes, p) })
	w.replicas[slot].Store(p)
	w.runs.Go(func() { _ = p.ledger.Run(p.ctx) }) // it ends with the process
}

// kill reports whether the process was alive.
func (p *process) kill() bool {
	wasAlive := !p.dead.Swap(true)
	p.stop()
	p.platform.CloseIdleConnections()
	return wasAlive
}

// between is the moment before or after a step, at which the process may stall
// or crash. It reports whether it stalled.
func (p *process) between(ctx context.Context, moment string) (stalled bool, _ error) {
	w := p.world
	if stalled = !p.dead.Load() && w.strikes(w.rates.stall/2); stalled {
		d := w.stall()
		w.fault(ctx, "stall "+moment, d)
		time.Sleep(d)
	}
	if w.strikes(w.rates.crash/2) && p.kill() {
		w.fault(ctx, "crash "+moment, 0)
		w.start(p.slot)
	}
	if p.dead.Load() {
		return stalled, errDead
	}
	return stalled, nil
}

// fault counts a fault, and adds it to the story of the call that met it.
func (w *world) fault(ctx context.Context, name string, lasts time.Duration) {
	w.locked(func() {
		w.counts["fault: "+name]++
		if c := callIn(ctx); c != nil {
			c.sale.note("call %d meets a fault: %s, %v", c.number, name, lasts)
		}
	})
}

func (p *process) wrap(next http.RoundTripper) http.RoundTripper {
	return chaos.RoundTripper(func(r *http.Request) (*http.Response, error) {
		stalled, err := p.between(r.Context(), "before a request")
		if err != nil {
			return nil, err
		}
		if stalled { // it was past the last look at its context
			r = r.WithContext(context.WithoutCancel(r.Context()))
		}
		resp, err := next.RoundTrip(nameCall(r))
		if _, died := p.between(r.Context(), "after a request"); died != nil {
			if err == nil {
				_ = resp.Body.Close()
			}
			return nil, died
		}
		return resp, err
	})
}

func (p *process) onChange(ctx context.Context, changed *purchase.Purchase) error {
	if _, err := p.between(ctx, "before the callback"); err != nil {
		return err
	}
	if p.world.strikes(p.world.rates.callback) {
		p.world.fault(ctx, "the callback fails", 0)
		return errInjected
	}
	p.world.hear(changeOf(changed))
	_, err := p.between(ctx, "after the callback")
	return err
}
