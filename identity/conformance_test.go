package identity

import (
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

// Each captured protected resource has its server's metadata beside it, which
// is served here for every issuer that it lists.
func TestConformanceCapturedMetadata(t *testing.T) {
	for _, file := range fixtures.Glob(t, "data/captures/*oauth-protected-resource*.json") {
		resource := fixtures.Read(t, file)
		document := fixtures.Read(t, strings.Replace(file, "protected-resource", "authorization-server", 1))
		var about struct{ Resource string }
		var want Server
		if json.Unmarshal(resource, &about) != nil || json.Unmarshal(document, &want) != nil {
			t.Fatalf("%s is not JSON", file)
		}
		client := testClient
		client.Issuer, client.Scopes = want.Issuer, want.Scopes
		l, shop := connect(t, func(r *http.Request) (int, string) {
			if r.URL.Path == resourcePath {
				return http.StatusOK, string(resource)
			}
			return http.StatusOK, string(document)
		}, about.Resource, profile(ucp.Version20260825), client)
		if diff := cmp.Diff(&want, testkit.Must(Discover(t.Context(), shop))(t)); diff != "" {
			t.Errorf("%s: %s", file, diff)
		}
		if target := testkit.Must(l.Start(t.Context(), shop, "ada", Request{}))(t); !strings.HasPrefix(target, want.AuthorizationEndpoint+"?") {
			t.Errorf("%s: Start gave %s", file, target)
		}
	}
}

// Each recorded link is made, refreshed and revoked again, and the requests
// must be those that the server accepted.
func TestConformanceRecordedLinks(t *testing.T) {
	profiles, replayed := map[string]fixtures.Exchange{}, 0
	all := fixtures.Recordings(t)
	for _, r := range all {
		for _, e := range r.Exchanges {
			if strings.HasSuffix(e.Request.URL, "/.well-known/ucp") && e.Response.Status == http.StatusOK {
				profiles[r.Folder] = e
			}
		}
	}
	for _, r := range all {
		if slices.ContainsFunc(r.Exchanges, func(e fixtures.Exchange) bool {
			return strings.Contains(e.Request.Body, "grant_type=authorization_code")
		}) {
			replayed++
			t.Run(r.Name, func(t *testing.T) { replayLink(t, r, profiles[r.Folder]) })
		}
	}
	if replayed == 0 {
		t.Fatal("no recording has a code exchange")
	}
}

func replayLink(t *testing.T, r fixtures.Recording, discovery fixtures.Exchange) {
	var client Registration
	var req Request
	var callback url.Values
	var tokens []string
	for _, e := range r.Exchanges {
		var reply struct {
			Token string `json:"access_token"`
		}
		if json.Unmarshal([]byte(e.Response.Body), &reply) == nil && reply.Token != "" {
			tokens = append(tokens, reply.Token)
			_, secret, _ := (&http.Request{Header: http.Header{"Authorization": {e.Request.Headers["Authorization"]}}}).BasicAuth()
			client.Secret = ucp.NewSecret(secret)
		}
		if location := e.Response.Headers["Location"]; location != "" {
			asked := testkit.Must(url.Parse(e.Request.URL))(t).Query()
			client.ID, req.Scopes = asked.Get("client_id"), strings.Fields(asked.Get("scope"))
			callback = testkit.Must(url.Parse(location))(t).Query()
		}
	}
	posts := 0
	l, shop := connect(t, func(request *http.Request) (int, string) {
		var form url.Values
		if request.Body != nil {
			form, _ = url.ParseQuery(string(testkit.Must(io.ReadAll(request.Body))(t)))
			form.Del("token_type_hint")
			posts++
		}
		for _, e := range r.Exchanges {
			recorded, _ := url.ParseQuery(e.Request.Body)
			if e.Request.URL != request.URL.String() || recorded.Get("grant_type") != form.Get("grant_type") {
				continue
			}
			if !slices.Equal(slices.Sorted(maps.Keys(form)), slices.Sorted(maps.Keys(recorded))) || form.Get("code") != recorded.Get("code") ||
				form.Get("refresh_token") != recorded.Get("refresh_token") || request.Header.Get("Authorization") != e.Request.Headers["Authorization"] {
				t.Errorf("%s: sent %v, recorded %v", request.URL, form, recorded)
			}
			return e.Response.Status, e.Response.Body
		}
		return http.StatusNotFound, ""
	}, httpx.OriginOf(discovery.Request.URL), discovery.Response.Body, client)

	if diff := cmp.Diff(req.Scopes, testkit.Must(authorize(t, l, shop, req, callback))(t).Scopes); diff != "" {
		t.Error(diff)
	}
	first := testkit.Must(l.Token(t.Context(), shop, "ada"))(t)
	second := testkit.Must(l.renew(t.Context(), "ada", shop.Origin(), first))(t)
	if diff := cmp.Diff(tokens, []string{first.Reveal(), second}); diff != "" {
		t.Error(diff)
	}
	if err := l.Unlink(t.Context(), shop, "ada"); err != nil || posts != 4 {
		t.Errorf("Unlink: %v, after %d posts", err, posts)
	}
}
