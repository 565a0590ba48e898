package testserver

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/google/uuid"
)

const (
	webhookAttempts = 8
	webhookWait     = 10 * time.Millisecond // doubles
)

// A Delivery is one attempt to send an order event.
type Delivery struct {
	OrderID, EventID string
	URL              string
	Header           http.Header
	Body             []byte
	Status           int // zero if there was no reply
}

type webhookState struct {
	ctx     context.Context // ends when the server closes
	cancel  context.CancelFunc
	running sync.WaitGroup
	log     []Delivery
}

func init() {
	extend(extension{
		start: func(s *Server) {
			w := stateOf[webhookState](s)
			w.ctx, w.cancel = context.WithCancel(context.Background()) //nolint:gosec // stop cancels it
		},
		stop: func(s *Server) {
			s.mu.Lock()
			w := stateOf[webhookState](s)
			s.mu.Unlock()
			w.cancel()
			w.running.Wait()
		},
	})
}

// webhookQueue sends the order as it now stands, after its earlier events. The
// caller holds the lock.
func (s *Server) webhookQueue(o *orderRecord) {
	url := o.by.platformEntry(capOrder).obj("config").str("webhook_url")
	if url == "" || !o.by.has(capOrder) || s.closed {
		return
	}
	body, id, at := o.render(o.by), uuid.NewString(), time.Now()
	if o.by.release < april {
		body["event_id"], body["created_time"] = id, at.UTC().Format(time.RFC3339)
	}
	d := Delivery{OrderID: o.co.orderID, EventID: id, URL: url, Body: encode(body)}
	w, previous, sent := stateOf[webhookState](s), o.sent, make(chan struct{})
	o.sent = sent
	w.running.Go(func() {
		defer close(sent)
		if previous != nil {
			<-previous
		}
		for attempt := 0; !s.webhookAttempt(w, o.by.release, d, at) && attempt < webhookAttempts-1; attempt++ {
			select {
			case <-time.After(webhookWait << attempt):
			case <-w.ctx.Done():
				return
			}
		}
	})
}

// earlyEvent returns what to wait for, without the lock, before telling of a new order. It may be nil.
func (s *Server) earlyEvent(orderID string) chan struct{} {
	if !s.EarlyWebhooks {
		return nil
	}
	return stateOf[orderBook](s).byID[orderID].sent
}

func (s *Server) webhookAttempt(w *webhookState, release string, d Delivery, at time.Time) (accepted bool) {
	if req, err := s.webhookRequest(w.ctx, release, d, at); err == nil {
		d.Header = req.Header.Clone()
		if resp, err := s.Client.Do(req); err == nil {
			_ = resp.Body.Close()
			d.Status = resp.StatusCode
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	w.log = append(w.log[max(0, len(w.log)-maxLog+1):], d)
	return d.Status/100 == 2
}

// webhookRequest signs afresh. Before April it names no sender, which that text leaves open.
func (s *Server) webhookRequest(ctx context.Context, release string, d Delivery, at time.Time) (*http.Request, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, d.URL, bytes.NewReader(d.Body))
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	h := req.Header
	h.Set("Content-Type", "application/json")
	if release < april {
		h.Set("Request-Signature", s.signingDetached(d.Body))
		return req, nil
	}
	h.Set("Ucp-Agent", fmt.Sprintf("profile=%q", s.url+"/.well-known/ucp"))
	h.Set("Webhook-Id", d.EventID)
	h.Set("Webhook-Timestamp", strconv.FormatInt(at.Unix(), 10))
	h.Set("Content-Digest", signingDigest(d.Body))
	names := []string{"@method", "@authority", "@path", "ucp-agent", "content-digest", "content-type", "webhook-id", "webhook-timestamp"}
	if req.URL.RawQuery != "" {
		names = append(names, "@query")
	}
	if req.URL.Path == "" {
		req.URL.Path = "/"
	}
	s.signingHeaders(h, signingTarget(req), names...)
	return req, nil
}

// SignedDelivery returns a new event with any body, in the form of the main release.
func (s *Server) SignedDelivery(url string, body []byte) (*http.Request, error) {
	return s.webhookRequest(context.Background(), s.Releases[0], Delivery{EventID: uuid.NewString(), URL: url, Body: body}, time.Now())
}

// Deliveries waits for the events queued so far, and returns the newest attempts, oldest first.
func (s *Server) Deliveries() []Delivery {
	s.mu.Lock()
	var pending []chan struct{}
	for _, o := range stateOf[orderBook](s).byID {
		if o.sent != nil {
			pending = append(pending, o.sent)
		}
	}
	s.mu.Unlock()
	for _, sent := range pending {
		<-sent
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(stateOf[webhookState](s).log)
}
