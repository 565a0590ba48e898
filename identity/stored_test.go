package identity

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/url"
	"os"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// One sample is a whole store, with one link, one open flow and one event seen.
// The other has a link with earlier tokens, and a flow with its own redirect URL.
func TestStoredFormats(t *testing.T) {
	ctx := t.Context()
	var entries map[string][]byte
	for _, file := range []string{"store-v1.json", "relinked-v1.json"} {
		if err := json.Unmarshal(testkit.Must(os.ReadFile("testdata/stored/"+file))(t), &entries); err != nil {
			t.Fatal(err)
		}
	}
	l, shop := connect(t, site(map[string]string{
		shopURL + metadataPath: metadata(shopURL), "https://as.example/token": `{"access_token":"b"}`,
	}), shopURL, profile(ucp.Version20260408), testClient)
	l.cfg.Keyring = testkit.Must(store.NewKeyring(bytes.Repeat([]byte{7}, 32)))(t)
	for key, value := range entries {
		if err := l.cfg.Store.Set(ctx, key, value, 0); err != nil {
			t.Fatal(err)
		}
	}

	linkedAt := time.Date(2026, 12, 1, 0, 0, 0, 0, time.UTC)
	want := &Link{User: "ada", Business: shopURL, Issuer: shopURL, Scopes: []string{"openid"}, LinkedAt: linkedAt}
	if diff := cmp.Diff(want, testkit.Must(l.Link(ctx, shop, "ada"))(t)); diff != "" {
		t.Error(diff)
	}
	r := testkit.Must(l.linked(ctx, "ada", shopURL))(t)
	if r.Access.Reveal() != "a" || r.Refresh.Reveal() != "r" || !r.Expiry.Equal(linkedAt.Add(time.Hour)) || !r.RenewAt.Before(r.Expiry) {
		t.Errorf("the tokens: %+v", r)
	}
	if got := testkit.Must(l.Finish(ctx, "bo", &url.URL{RawQuery: "state=s&code=c&iss=" + shopURL}))(t); got.ReturnTo != "/account" {
		t.Errorf("the flow returns to %q", got.ReturnTo)
	}
	if got := testkit.Must(l.linked(ctx, "cy", shopURL))(t).Superseded; len(got) != 1 || got[0].grantor != (grantor{shopURL, shopURL, true}) ||
		got[0].Provider != "https://idp.example" || got[0].Access.Reveal() != "a0" || got[0].Refresh.Reveal() != "r0" {
		t.Errorf("the earlier tokens: %+v", got)
	}
	if _, err := l.Finish(ctx, "cy", &url.URL{Path: "/callback/other.example", RawQuery: "state=s&code=c"}); !errors.Is(err, ErrIssuerMismatch) {
		t.Errorf("the flow's segment: %v", err)
	}
	if entries[senderKey(shopURL, "client")] == nil || entries[storeKey("event", shopURL, "client", "1")] == nil {
		t.Error("the sender's or the event's key has changed")
	}
	if _, err := l.end(ctx, subjectKey(shopURL, "client", "sub 7"), "", float64(linkedAt.Unix())); err != nil {
		t.Fatal(err)
	}
	if _, err := l.Link(ctx, shop, "ada"); !errors.Is(err, ErrNotLinked) {
		t.Errorf("the index did not lead to the link: %v", err)
	}
}
