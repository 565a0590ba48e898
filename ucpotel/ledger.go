package ucpotel

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/metric"

	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
)

// ObserveLedger adds a span and an outcome for each of a ledger's Complete and
// Pay, a counter of changes of state, and gauges of the purchases that are
// unsettled, lost or handed off. Call it on every replica. stop undoes it.
//
// The gauges need a store that is a store.Scheduler, and are otherwise absent.
// Once a minute one replica reads each such purchase, and leaves the count in the
// store. Every replica reports that count, so take their maximum and not their sum.
func ObserveLedger(ledger *purchase.Ledger, opts ...Option) (stop func(), err error) {
	s := collect(opts)
	switch {
	case ledger == nil || ledgers.Of(ledger) == nil:
		return nil, errors.New("ucpotel: the ledger is nil, or not from purchase.NewLedger")
	case s.countInterval < time.Second:
		return nil, fmt.Errorf("ucpotel: WithCountInterval is %v, want at least a second", s.countInterval)
	}
	o, parts := newObserver(s), ledgers.Of(ledger)
	hooks := observe.Observer(o)
	if !parts.Observer.CompareAndSwap(nil, &hooks) {
		return nil, errors.New("ucpotel: the ledger is observed already")
	}
	stopGauges := func() {}
	if _, lists := parts.Store.(store.Scheduler); lists {
		if stopGauges, err = o.startGauges(parts); err != nil {
			parts.Observer.Store(nil)
			return nil, fmt.Errorf("ucpotel: %w", err)
		}
	}
	return sync.OnceFunc(func() {
		stopGauges()
		parts.Observer.Store(nil)
	}), nil
}

func (o *observer) Changed(ctx context.Context, business, state string) {
	o.changes.Add(ctx, 1, metric.WithAttributes(keyBusiness.String(o.bounded(hostOf(business))), keyState.String(state)))
}

// gaugedStates are each reported even at zero, so that an alert can end.
var gaugedStates = []string{
	string(purchase.StateUnsettled), string(purchase.StateLost), string(purchase.StateHandedOff), ledgers.Unreadable,
}

func (o *observer) startGauges(ledger *ledgers.Parts) (stop func(), _ error) {
	outstanding, err := o.meter.Int64ObservableGauge("ucp.purchase.outstanding", metric.WithUnit("{purchase}"),
		metric.WithDescription("Purchases of all replicas whose outcome is still to be learned."))
	if err != nil {
		return nil, err
	}
	age, err := o.meter.Float64ObservableGauge("ucp.purchase.max_age", metric.WithUnit("s"),
		metric.WithDescription("How long the oldest of those purchases has been in its state."))
	if err != nil {
		return nil, err
	}
	c := newCensus(ledger, o.countInterval)
	registration, err := o.meter.RegisterCallback(func(ctx context.Context, to metric.Observer) error {
		newest := c.newest(ctx)
		if newest == nil { // no value is better than a wrong zero
			return nil
		}
		for _, state := range gaugedStates {
			g, in := newest.Groups[state], metric.WithAttributes(keyState.String(state))
			to.ObserveInt64(outstanding, g.Count, in)
			if state != ledgers.Unreadable {
				to.ObserveFloat64(age, ageAt(newest.At, g).Seconds(), in)
			}
		}
		return nil
	}, outstanding, age)
	if err != nil {
		c.stop()
		return nil, err
	}
	return func() {
		if err := registration.Unregister(); err != nil {
			otel.Handle(err)
		}
		c.stop()
	}, nil
}

func ageAt(t time.Time, g ledgers.Group) time.Duration {
	if g.Count == 0 {
		return 0
	}
	return max(0, t.Sub(g.Since))
}
