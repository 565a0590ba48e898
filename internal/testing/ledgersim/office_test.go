package ledgersim

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// An office outlives the workers. It runs the business, gives out the buyers'
// clicks, and keeps the books.
type office struct {
	*books
	url      string
	random   *rand.Rand
	business *testserver.Server
	desk     *negotiate.Business

	queueMu sync.Mutex
	clicks  []click
	user    *budget
}

// A click is a task that has not been given out.
type click struct {
	method string
	sale   *sale
	offer  *offer
	co     *checkout.Checkout
}

func newOffice(t *testing.T, db database) *office {
	o := &office{books: newBooks(t, db), random: rand.New(&lockedSource{source: rand.NewPCG(1, 1)})}
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	o.url = server.URL
	o.business = testkit.Must(testserver.New(o.url, func(s *testserver.Server) { s.IgnoreIdempotency = true }))(t)
	t.Cleanup(o.business.Close)
	platform := testkit.Must(newOfficePlatform(o.url))(t)

	mux.HandleFunc("/", o.serveBusiness)
	mux.Handle("GET /ucp/", platform.ProfileHandler())
	handle(mux, "/next", func(*http.Request, struct{}) any { return o.next() })
	handle(mux, "/told", func(_ *http.Request, c change) any {
		o.hear(c)
		return nil
	})
	handle(mux, "/result/{call}", func(r *http.Request, got result) any {
		number, _ := strconv.Atoi(r.PathValue("call"))
		o.finish(number, got)
		return nil
	})
	o.queueMu.Lock() // the race detector cannot see that workers start later
	defer o.queueMu.Unlock()
	o.desk = testkit.Must(platform.Connect(t.Context(), o.url, negotiate.WithTransport(ucp.TransportREST)))(t)
	return o
}

func handle[T any](mux *http.ServeMux, path string, answer func(*http.Request, T) any) {
	mux.HandleFunc("POST "+path, func(w http.ResponseWriter, r *http.Request) {
		var question T
		if json.NewDecoder(r.Body).Decode(&question) == nil { // or else its sender has been killed
			_ = json.NewEncoder(w).Encode(answer(r, question))
		}
	})
}

// serveBusiness is slow to take a completion and to answer it, so that kills find it under way.
func (o *office) serveBusiness(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return
	}
	r = r.WithContext(context.WithoutCancel(r.Context()))
	r.Body = io.NopCloser(bytes.NewReader(body))
	request, reply := chaos.NewRequest(r, body), httptest.NewRecorder()
	o.Arrived(request)
	if request.Completion {
		time.Sleep(chaos.UpTo(o.random, 50*time.Millisecond))
	}
	o.business.ServeHTTP(reply, r)
	o.Answered(request, reply.Body.Bytes())
	if request.Completion {
		time.Sleep(chaos.UpTo(o.random, 50*time.Millisecond))
	}
	maps.Copy(w.Header(), reply.Header())
	w.WriteHeader(reply.Code)
	_, _ = w.Write(reply.Body.Bytes())
}

// next gives out the clicks of a few checkouts in any order, so that they overlap and follow kills.
func (o *office) next() task {
	o.queueMu.Lock()
	defer o.queueMu.Unlock()
	for len(o.clicks) < 12 {
		o.addCheckout()
	}
	i := o.random.IntN(len(o.clicks))
	c := o.clicks[i]
	o.clicks = slices.Delete(o.clicks, i, i+1)
	return task{
		Call: o.begin(c.method, c.sale, c.offer).number, Method: c.method, ID: c.offer.id, Business: o.url,
		Token: chaos.PickToken(o.random), Checkout: c.co, Budgets: c.offer.limits(),
	}
}

func (o *office) addCheckout() {
	co, err := checkout.NewClient(o.desk).Create(o.t.Context(), checkout.Request{
		LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}, Buyer: &ucp.Buyer{Email: "buyer@example.com"},
	})
	if err != nil {
		panic(err) // which fails the worker that asked, and so the test
	}
	if o.user == nil || len(o.user.sales) == 6 {
		o.user = o.newBudget(17_00) // for three of them
	}
	s := o.newSale(o.business, co.ID)
	first := o.newOffer(s, co, []*budget{o.user})
	methods := chaos.Pick(o.random,
		[]string{"Complete", "Complete", "Complete"}, []string{"Complete", "Complete", "Complete", "Complete"},
		[]string{"Complete", "Complete", "Cancel"}, []string{"HandOff", "HandOff"})
	for _, method := range methods {
		o.clicks = append(o.clicks, click{method, s, first, co})
	}
	if o.random.IntN(4) == 0 {
		o.clicks = append(o.clicks, click{methods[0], s, o.newOffer(s, co, first.budgets), co})
	}
}

// finish notes a result. Most buyers who asked for a link pay there.
func (o *office) finish(number int, r result) {
	var c *call
	o.locked(func() { c = o.calls[number-1] })
	o.end(c, r)
	o.count("calls that ended")
	o.locked(func() { o.observe(c.sale) })
	if c.method == "HandOff" && r.URL != "" && o.random.IntN(4) > 0 {
		_, _ = o.business.PayOnPage(c.sale.checkout) // it may be paid already
	}
}

// closeShop lets the last requests land, and every open checkout expire.
func (o *office) closeShop() {
	time.Sleep(o.business.CompletionDelay)
	o.locked(func() {
		for _, s := range o.sales {
			o.observe(s)
			_ = o.business.Expire(s.checkout) // it may have ended already
		}
	})
}
