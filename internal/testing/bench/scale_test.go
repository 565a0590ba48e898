package bench

import (
	"bytes"
	"crypto/sha256"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
)

// profile is as large as a large Shopify shop's: about 8 KB, with 15 capabilities.
// Its handler's settings differ for each shop, and compress less well than a real profile.
func profile(origin string) []byte {
	const site = "https://ucp.dev/2026-08-25/"
	var capabilities []string
	for name := range strings.FieldsSeq(`shopping.checkout shopping.cart shopping.order shopping.catalog.search shopping.catalog.lookup
		shopping.permalink common.ask common.location.search common.location.lookup common.identity_linking shopping.unknown_one
		shopping.unknown_two shopping.fulfillment+ shopping.discount+ shopping.buyer_consent+`) {
		name, isExtension := strings.CutSuffix(name, "+")
		more := ""
		if isExtension {
			more = `,"extends":["dev.ucp.shopping.checkout","dev.ucp.shopping.cart"],"requires":{"protocol":{"min":"2026-08-25"}}`
		} else if name == "shopping.permalink" {
			more = `,"config":{"endpoint":"` + origin + `/buy"}`
		}
		path := strings.ReplaceAll(strings.Replace(name, ".", "/", 1), ".", "_")
		capabilities = append(capabilities, fmt.Sprintf(`"dev.ucp.%s":[{"version":"2026-08-25","spec":"%sspecification/%s/","schema":"%[2]sschemas/%[3]s.json"%s}]`, name, site, path, more))
	}
	return fmt.Appendf(nil, `{"ucp":{"version":"2026-08-25","supported_versions":{"2026-04-08":"%[1]s/.well-known/ucp/2026-04-08","2026-01-23":"%[1]s/.well-known/ucp/2026-01-23"},`+
		`"services":{"dev.ucp.shopping":[{"version":"2026-08-25","transport":"mcp","endpoint":"%[1]s/mcp"},{"version":"2026-08-25","transport":"rest","endpoint":"%[1]s"}],`+
		`"dev.ucp.common":[{"version":"2026-08-25","transport":"mcp","endpoint":"%[1]s/mcp"}]},"capabilities":{%s},`+
		`"payment_handlers":{"com.example.pay":[{"id":"pay","version":"2026-08-25","config":{"merchant":%[1]q,"settings":%[3]q}}]}}}`,
		origin, strings.Join(capabilities, ","), settings(origin))
}

// settings returns 4 KB of names and of ids that no other origin has.
func settings(origin string) string {
	var text strings.Builder
	for i := 0; text.Len() < 4150; i++ {
		fmt.Fprintf(&text, "allowed_payment_method_%d=%.8x;billing_address_required=true;", i, sha256.Sum256(fmt.Append(nil, origin, i)))
	}
	return text.String()
}

type everyShop struct{}

func (everyShop) RoundTrip(r *http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(bytes.NewReader(profile("https://" + r.URL.Host))), ContentLength: -1}, nil
}

var businesses = flag.Int("businesses", 2000, "how many businesses to keep in memory")

// The budget is 128 MiB for 20,000, every one of which the caller keeps.
func TestMemoryOfManyBusinesses(t *testing.T) {
	heap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.GC() // pools outlast one
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	before := heap()
	platform := testkit.Must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: "https://agent.example/ucp",
		Network:    negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return everyShop{} }},
	}))(t)
	shops := make([]*negotiate.Business, *businesses)
	for i := range shops {
		shops[i] = testkit.Must(platform.Connect(t.Context(), fmt.Sprintf("shop-%d.example", i)))(t)
	}
	used := heap() - before
	t.Logf("%d businesses with profiles of %d bytes: %d MiB", len(shops), len(profile(shops[0].Origin())), used>>20)
	if got, want := used/int64(len(shops)), int64(128<<20/20_000); got > want {
		t.Errorf("got %d bytes for each, want at most %d", got, want)
	}
	runtime.KeepAlive(shops)
}

func TestBuyersReuseConnections(t *testing.T) {
	const buyers, calls = 500, 10
	var opened atomic.Int64
	s, _ := shop{replies: payloads(2)}.serve(t)
	s.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			opened.Add(1)
		}
	}
	s.Start()
	shop := testkit.Must(testkit.Platform(t, negotiate.Config{Validation: negotiate.ValidateOff}).Connect(t.Context(), s.URL))(t)
	for range calls { // in rounds, so that every connection falls idle at once
		var wg sync.WaitGroup
		for range buyers {
			wg.Go(func() {
				if _, err := checkout.NewClient(shop).Get(t.Context(), "c"); err != nil {
					t.Error(err)
				}
			})
		}
		wg.Wait()
	}
	// A dial goes on when its request takes a freed connection, hence the margin.
	if t.Logf("%d requests on %d connections", buyers*calls, opened.Load()); opened.Load() > 2*buyers {
		t.Error("connections were not reused")
	}
}
