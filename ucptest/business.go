package ucptest

import (
	"crypto/x509"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/ucp"
)

// HandlerID is the id of the business's basic payment handler, which takes
// tokens such as [TokenSuccess].
const HandlerID = testserver.HandlerID

// Tokens for HandlerID.
const (
	TokenSuccess = "success_token"
	// TokenDecline gives an open checkout with an error message.
	TokenDecline = testserver.TokenDecline
	// TokenDecline402 gives HTTP 402, as the public sample servers do.
	TokenDecline402 = testserver.TokenDecline402
	// TokenEscalate needs the buyer, until Business.Approve.
	TokenEscalate = testserver.TokenEscalate
	// TokenAsync and TokenAsyncDecline stay in progress for a while first.
	TokenAsync        = testserver.TokenAsync
	TokenAsyncDecline = testserver.TokenAsyncDecline
)

// A Business is a running test business.
type Business struct {
	// URL is what to pass to Connect.
	URL string

	server      *testserver.Server
	certificate *x509.Certificate
	stop        func()
}

// NewBusiness starts a business. By default it speaks release 2026-08-25 over
// REST and MCP. Like httptest.NewServer, it panics if it cannot start.
func NewBusiness(opts ...Option) *Business {
	var o options
	for _, apply := range opts {
		apply(&o)
	}
	if o.listener == nil {
		o.listener = listen()
	}
	b := &Business{URL: "http://" + o.listener.Addr().String()}
	if o.tls {
		b.URL = "https://" + o.listener.Addr().String()
		o.listener, b.certificate = withTLS(o.listener)
	}
	var err error
	if b.server, err = testserver.New(b.URL, o.server...); err != nil {
		_ = o.listener.Close()
		panic("ucptest: " + err.Error())
	}
	b.stop = serve(o.listener, b.server)
	return b
}

func listen() net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0") //nolint:noctx // listening on a literal address does not block
	if err != nil {
		panic(fmt.Sprintf("ucptest: cannot listen on loopback: %v", err))
	}
	return l
}

func serve(l net.Listener, h http.Handler) (stop func()) {
	server := &http.Server{Handler: h, ReadHeaderTimeout: time.Minute}
	done := make(chan struct{})
	go func() {
		defer close(done)
		_ = server.Serve(l) // it ends when stop closes it
	}()
	return func() {
		_ = server.Close()
		<-done
	}
}

// Close stops the business.
func (b *Business) Close() {
	b.stop()
	b.server.Close()
}

// Certificate returns what a client must trust after [WithTLS], and otherwise nil.
func (b *Business) Certificate() *x509.Certificate { return b.certificate }

// GuestProfileURL returns the URL of a platform's profile that the business
// hosts for one of its releases. It is for clients that cannot host their own.
// It declares ordinary shopping, and has no keys and no webhook.
func (b *Business) GuestProfileURL(v ucp.Version) string {
	return b.URL + testserver.PlatformPath + string(v)
}

// SetPrice changes a product's price, in open checkouts too. It panics if
// there is no such product.
func (b *Business) SetPrice(productID string, price int64) {
	must(b.server.SetPrice(productID, price), "product")
}

// SetStock changes a product's stock. It panics if there is no such product.
func (b *Business) SetStock(productID string, stock int64) {
	must(b.server.SetStock(productID, stock), "product")
}

// Approve clears an escalation, as the buyer would on the business's page. It
// panics if there is no such checkout.
func (b *Business) Approve(checkoutID string) { must(b.server.Approve(checkoutID), "checkout") }

func must(found bool, what string) {
	if !found {
		panic("ucptest: there is no such " + what)
	}
}

// A Charge is money that the business took.
type Charge struct {
	CheckoutID, OrderID string
	Total               ucp.Money
	IdempotencyKey      string
}

// Charges returns all that the business has charged, oldest first.
func (b *Business) Charges() []Charge { return charges(b.server.Charges()) }

func charges(ledger []testserver.Charge) (list []Charge) {
	for _, c := range ledger {
		list = append(list, Charge{c.CheckoutID, c.OrderID, ucp.Money{Amount: c.Amount, Currency: c.Currency}, c.IdempotencyKey})
	}
	return list
}

// An Exchange is a request that the business received, and its reply.
type Exchange struct {
	// Operation is such as "create_checkout" or "discovery". It is empty for a
	// request that the transport turned away, and for MCP's handshake and list of tools.
	Operation    string
	Method, Path string
	Header       http.Header
	Body, Reply  []byte
	Status       int
}

// Exchanges returns the last 1,000 requests, oldest first.
func (b *Business) Exchanges() (list []Exchange) {
	for _, e := range b.server.Exchanges() {
		list = append(list, Exchange(e))
	}
	return list
}

// A Fault spoils the next requests for an operation.
type Fault struct {
	// Operation is such as "complete_checkout" or "discovery". Empty matches
	// all but discovery.
	Operation string
	// Times is how many requests it spoils. Zero means one, and negative all.
	Times int
	// Applied lets the operation take effect before Drop or Status spoils it. So
	// Drop loses the reply with Applied, and the request without it.
	Applied bool
	// Delay holds the reply back.
	Delay time.Duration
	// Drop closes the connection with no reply. Cut closes it halfway through
	// the body, after the operation has taken effect.
	Drop, Cut bool
	// Status answers with this HTTP status, and with RetryAfter if that is set.
	Status     int
	RetryAfter time.Duration
}

// Inject queues a fault.
func (b *Business) Inject(f Fault) { b.server.Inject(testserver.Fault(f)) }

// ClearFaults removes the faults that are still queued.
func (b *Business) ClearFaults() { b.server.ClearFaults() }
