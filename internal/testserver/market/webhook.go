package market

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/internal/testserver"
)

const (
	webhookRetries = 8
	webhookWait    = 56 * time.Second // doubles, so that the retries take four hours
	webhookTimeout = 5 * time.Second
	maxDeliveries  = 1000
)

type event struct {
	testserver.Delivery
	client *client
}

func newEvent(c *client, shopHost, topic, url string, body []byte) event {
	id := uuid.NewString()
	return event{client: c, Delivery: testserver.Delivery{EventID: id, URL: url, Body: body, Header: http.Header{
		"Content-Type": {"application/json"}, "X-Shopify-Topic": {topic}, "X-Shopify-Shop-Domain": {shopHost},
		"X-Shopify-Webhook-Id": {id}, "X-Shopify-Event-Id": {uuid.NewString()}, "X-Shopify-Api-Version": {"2026-04"},
		"X-Shopify-Triggered-At": {time.Now().UTC().Format("2006-01-02T15:04:05.000000000Z")},
	}}}
}

// request signs with the client's secret of the moment. The caller holds the lock.
func (e event) request(ctx context.Context) (*http.Request, error) {
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, e.URL, bytes.NewReader(e.Body))
	if err != nil {
		return nil, err
	}
	r.Header = e.Header.Clone()
	r.Header.Set("X-Shopify-Hmac-Sha256", base64.StdEncoding.EncodeToString(mac(e.client.Secret, e.Body)))
	return r, nil
}

// announce sends the order as it now stands. A retry does not hold up later events. The caller holds the lock.
func (m *Market) announce(o *order, topic string) {
	c := o.co.client
	if c == nil || c.webhookURL == "" || m.ctx.Err() != nil {
		return
	}
	only := slices.DeleteFunc(inRelease(august), func(c capability) bool { return c.name != capOrder })
	e := newEvent(c, o.co.shop.host(), topic, c.webhookURL, encode(m.renderOrder(o, obj{"version": august, "capabilities": registry(only, august)})))
	previous, tried := o.tried, make(chan struct{})
	e.OrderID, o.tried = o.id(), tried
	m.running.Go(func() {
		if previous != nil {
			<-previous
		}
		accepted := m.attempt(e)
		close(tried)
		for retry := 0; !accepted && retry < webhookRetries; retry++ {
			select {
			case <-time.After(webhookWait << retry):
				accepted = m.attempt(e)
			case <-m.ctx.Done():
				return
			}
		}
	})
}

func (m *Market) attempt(e event) (accepted bool) {
	ctx, cancel := context.WithTimeout(m.ctx, webhookTimeout)
	defer cancel()
	m.mu.Lock()
	r, err := e.request(ctx)
	m.mu.Unlock()
	if err == nil {
		e.Header = r.Header.Clone()
		if resp, err := m.send(r); err == nil {
			_ = resp.Body.Close()
			e.Status = resp.StatusCode
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.deliveries = append(m.deliveries[max(0, len(m.deliveries)-maxDeliveries+1):], e.Delivery)
	return e.Status/100 == 2
}

// Subscribe sends a client's events to url, and reports whether there is such a client.
func (m *Market) Subscribe(clientID, url string) bool {
	return m.changeClient(clientID, func(c *client) { c.webhookURL = url })
}

// SignedDelivery returns a new event with any body.
func (m *Market) SignedDelivery(clientID, shopHost, topic, url string, body []byte) (*http.Request, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.clients[clientID] == nil {
		return nil, errors.New("there is no such client")
	}
	return newEvent(m.clients[clientID], shopHost, topic, url, body).request(context.Background())
}

// Deliveries waits for the first attempt of each event so far, and returns the newest attempts, oldest first.
func (m *Market) Deliveries() []testserver.Delivery {
	m.mu.Lock()
	var pending []chan struct{}
	for _, o := range m.orders {
		if o.tried != nil {
			pending = append(pending, o.tried)
		}
	}
	m.mu.Unlock()
	for _, tried := range pending {
		<-tried
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.deliveries)
}
