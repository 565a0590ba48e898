package testserver

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// The business is only a useful peer if it refuses what its release forbids.
func TestRefusals(t *testing.T) {
	platform := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		version, capabilities := r.URL.Path[1:], obj{}
		if r.URL.RawQuery == "" {
			capabilities[capCheckout] = []obj{{"version": version}}
		}
		_, _ = w.Write(encode(obj{"ucp": obj{"version": version, "services": obj{}, "capabilities": capabilities}}))
	}))
	defer platform.Close()
	const lines = `"line_items":[{"item":{"id":"mug"},"quantity":1}]`
	for _, c := range []struct{ release, profile, without, body, want string }{
		{august, august, "", lines, `"line_items":[{`},
		{august, april, "", lines, "version_unsupported"},
		{august, august + "?empty", "", lines, "capabilities_incompatible"},
		{august, august, "Ucp-Agent", lines, "invalid_profile_url"},
		{august, august, "Idempotency-Key", lines, "Idempotency-Key header is missing"},
		{august, august, "", lines + `,"buyer":{"email":null}`, "$.buyer.email is null"},
		{august, august, "", lines + `,"totals":[]`, "totals is not for requests"},
		{jan23, jan23, "Request-Signature", lines, "Request-Signature header is missing"},
		{jan11, jan11, "", lines, "needs currency and payment"},
	} {
		s, err := New("http://127.0.0.1", func(s *Server) { s.Releases = []string{c.release} })
		if err != nil {
			t.Fatal(err)
		}
		w, r := httptest.NewRecorder(), httptest.NewRequest("POST", "/"+c.release+"/rest/checkout-sessions", strings.NewReader("{"+c.body+"}"))
		r.Header = http.Header{
			"Ucp-Agent": {`profile="` + platform.URL + "/" + c.profile + `"`}, "Content-Type": {"application/json"},
			"Request-Id": {"1"}, "Idempotency-Key": {"1"}, "Request-Signature": {"unsigned"},
		}
		r.Header.Del(c.without)
		if s.ServeHTTP(w, r); !strings.Contains(w.Body.String(), c.want) {
			t.Errorf("%+v: got %s", c, w.Body)
		}
		s.Close()
	}
}
