package negotiate_test

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func signingKeys(t *testing.T, algs ...negotiate.Algorithm) (keys []ucp.Key) {
	for _, alg := range algs {
		keys = append(keys, testkit.Must(negotiate.GenerateKey(alg))(t))
	}
	return keys
}

// signedCalls makes a write and a read.
func signedCalls(t *testing.T, shop *negotiate.Business) error {
	client := checkout.NewClient(shop)
	co, err := client.Create(t.Context(), checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 1)}})
	if err == nil {
		_, err = client.Get(t.Context(), co.ID)
	}
	return err
}

// A remoteSigner hides its key, as a KMS does.
type remoteSigner struct {
	crypto.Signer
	err error
}

func (s remoteSigner) Sign(r io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	if s.err != nil {
		return nil, s.err
	}
	return s.Signer.Sign(r, digest, opts)
}

func TestSignedBothWays(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		for _, keys := range [][]ucp.Key{signingKeys(t, negotiate.ES256), signingKeys(t, negotiate.Ed25519, negotiate.ES384)} {
			if transport == ucp.TransportMCP {
				for i := range keys {
					keys[i].Signer = remoteSigner{Signer: keys[i].Signer}
				}
			}
			shop, business := testkit.Shop(t, negotiate.Config{Validation: negotiate.ValidateOff, Signing: negotiate.Signing{Keys: keys, RequireSignedResponses: true}},
				ucptest.WithVersion(v), ucptest.WithTransports(transport), ucptest.WithRequiredSignatures(), ucptest.WithSignedResponses(),
				ucptest.WithMCPStyle(ucptest.MCPStyle{EventStream: true, Handshake: true}))
			business.RotateKey()
			testkit.Must(0, signedCalls(t, shop))(t)
			all := business.Exchanges()
			if input := all[len(all)-1].Header.Get("Signature-Input"); v == ucp.Version20260825 && !strings.Contains(input, keys[0].ID) {
				t.Errorf("the first key did not sign: %s", input)
			}
		}
	})
}

func TestEachAttemptIsSigned(t *testing.T) {
	shop, business := testkit.Shop(t, negotiate.Config{Signing: negotiate.Signing{Keys: signingKeys(t, negotiate.ES256)}}, ucptest.WithRequiredSignatures())
	business.Inject(ucptest.Fault{Operation: "create_checkout", Status: 503})
	testkit.Must(0, signedCalls(t, shop))(t)
	first, second := business.Exchanges()[1].Header, business.Exchanges()[2].Header
	if first.Get("Signature") == second.Get("Signature") || first.Get("Idempotency-Key") != second.Get("Idempotency-Key") || first.Get("Accept-Encoding") != "identity" {
		t.Errorf("the attempts had %v and %v", first, second)
	}
}

type signingTap func(http.RoundTripper, *http.Request) (*http.Response, error)

type signingTransport struct {
	next http.RoundTripper
	tap  signingTap
}

func (s signingTransport) RoundTrip(r *http.Request) (*http.Response, error) { return s.tap(s.next, r) }

func (tap signingTap) network() negotiate.Network {
	return negotiate.Network{WrapTransport: func(next http.RoundTripper) http.RoundTripper { return signingTransport{next, tap} }}
}

func TestSignatureFailures(t *testing.T) {
	alter := func(body io.Reader) io.ReadCloser {
		data, _ := io.ReadAll(body)
		return io.NopCloser(bytes.NewReader(bytes.Replace(data, []byte(`"mug"`), []byte(`"jug"`), 1)))
	}
	alterReply := signingTap(func(next http.RoundTripper, r *http.Request) (*http.Response, error) {
		resp, err := next.RoundTrip(r)
		if err == nil {
			resp.Body = alter(resp.Body)
		}
		return resp, err
	})
	alterRequest := signingTap(func(next http.RoundTripper, r *http.Request) (*http.Response, error) {
		if r.Body != nil {
			r.Body = alter(r.Body)
		}
		return next.RoundTrip(r)
	})
	as402 := signingTap(func(next http.RoundTripper, r *http.Request) (*http.Response, error) {
		resp, err := next.RoundTrip(r)
		if err == nil && r.Method == http.MethodPost {
			resp.StatusCode = http.StatusPaymentRequired
		}
		return resp, err
	})
	required := negotiate.Config{Network: as402.network(), Signing: negotiate.Signing{RequireSignedResponses: true}}
	keys, all := signingKeys(t, negotiate.ES256), func(string) bool { return true }
	down := []ucp.Key{{Signer: remoteSigner{keys[0].Signer, errors.New("the KMS is down")}}}
	for _, v := range []ucp.Version{ucp.Version20260123, ucp.Version20260825} {
		for name, c := range map[string]struct {
			cfg  negotiate.Config
			opt  ucptest.Option
			want string
		}{
			"altered reply":     {negotiate.Config{Network: alterReply.network()}, ucptest.WithSignedResponses(), "the reply's signature"},
			"altered request":   {negotiate.Config{Network: alterRequest.network(), Signing: negotiate.Signing{Keys: keys}}, ucptest.WithRequiredSignatures(), "HTTP 40"},
			"unsigned reply":    {negotiate.Config{Signing: negotiate.Signing{RequireSignedResponses: true}}, ucptest.WithVersion(v), "signature_missing"},
			"resource in a 402": {required, ucptest.WithVersion(v), "create_checkout.*signature_missing"},
			"result in a 402":   {required, ucptest.WithTransports(ucp.TransportMCP), "create_checkout.*signature_missing"},
			"unsigned refusal":  {negotiate.Config{Signing: negotiate.Signing{RequireSignedResponses: true}}, ucptest.WithAPIKey("k"), "HTTP 401"},
			"exempt reply":      {negotiate.Config{Signing: negotiate.Signing{RequireSignedResponses: true, Exempt: all}}, ucptest.WithVersion(v), ""},
			"exempt request":    {negotiate.Config{Signing: negotiate.Signing{Keys: keys, Exempt: all}}, ucptest.WithRequiredSignatures(), "signature_missing"},
			"failing signer":    {negotiate.Config{Signing: negotiate.Signing{Keys: down}}, ucptest.WithVersion(v), "cannot sign the request"},
		} {
			c.cfg.Validation = negotiate.ValidateOff
			shop, _ := testkit.Shop(t, c.cfg, ucptest.WithVersion(v), c.opt)
			if err := signedCalls(t, shop); (err == nil) != (c.want == "") || err != nil && !regexp.MustCompile(c.want).MatchString(err.Error()) {
				t.Errorf("%s in %s: got %v, want %q", name, v, err, c.want)
			}
		}
	}
}

func TestPublishedKeys(t *testing.T) {
	keys := signingKeys(t, negotiate.Ed25519, negotiate.ES256, negotiate.ES256)
	current, retired := testkit.Must(negotiate.PublicJWK(keys[1]))(t), testkit.Must(negotiate.PublicJWK(keys[2]))(t)
	build := func(s negotiate.Signing) (*negotiate.Platform, error) {
		return negotiate.NewPlatform(negotiate.Config{ProfileURL: "https://agent.example/ucp", Signing: s})
	}
	p := testkit.Must(build(negotiate.Signing{Keys: keys[:2], PublicKeys: []ucp.JWK{current, retired}}))(t)
	for v, want := range map[ucp.Version]int{ucp.Version20260825: 3, ucp.Version20260408: 2} {
		if text := string(p.ProfileJSON(v)); strings.Count(text, `"kid"`) != want || !strings.Contains(text, retired.X) || strings.Contains(text, `"d"`) {
			t.Errorf("%s: %s", v, text)
		}
	}

	var private ucp.JWK
	testkit.Must(0, json.Unmarshal(testkit.Must(negotiate.MarshalKeyJWK(keys[1]))(t), &private))(t)
	for want, s := range map[string]negotiate.Signing{
		"does not allow Ed25519": {Keys: keys[:1]},
		"no signer":              {Keys: []ucp.Key{{ID: "a", Signer: ed25519.PrivateKey(nil)}}},
		"P-521":                  {Keys: []ucp.Key{{Signer: testkit.Must(ecdsa.GenerateKey(elliptic.P521(), rand.Reader))(t)}}},
		"printable ASCII":        {Keys: []ucp.Key{{ID: "clé", Signer: keys[1].Signer}}},
		"another key has the id": {Keys: []ucp.Key{{ID: retired.KeyID, Signer: keys[1].Signer}}, PublicKeys: []ucp.JWK{retired}},
		"private member":         {PublicKeys: []ucp.JWK{private}},
		"32 bytes":               {PublicKeys: []ucp.JWK{{KeyID: "a", KeyType: "EC", Curve: "P-256"}}},
	} {
		if _, err := build(s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestProfileNamesTheSender(t *testing.T) {
	shop, business := testkit.Shop(t, negotiate.Config{WebhookURL: "/hooks?tenant=7"}, ucptest.WithVersion(ucp.Version20260123))
	resp := testkit.Must(http.Get(shop.PlatformProfileURL()))(t) //nolint:bodyclose // closed below
	defer resp.Body.Close()
	var profile ucp.Profile
	var config map[string]string
	testkit.Must(0, json.NewDecoder(resp.Body).Decode(&profile))(t)
	testkit.Must(0, json.Unmarshal(profile.UCP.Capabilities[ucp.CapabilityOrder][0].Config, &config))(t)
	query := httptest.NewRequest(http.MethodPost, config["webhook_url"], nil).URL.Query()
	if config["webhook_url"] != shop.WebhookURL() || query.Get("tenant") != "7" || query.Get("ucp_business") != business.URL {
		t.Errorf("the profile has %v, and the business %s", config, shop.WebhookURL())
	}
	bad := testkit.Must(http.Get(shop.PlatformProfileURL() + "%20x"))(t) //nolint:bodyclose // closed below
	if bad.Body.Close(); bad.StatusCode != http.StatusBadRequest {
		t.Errorf("a malformed name gave %s", bad.Status)
	}
}
