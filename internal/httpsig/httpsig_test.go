package httpsig

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dunglas/httpsfv"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/ucp"
)

var (
	testKey = ucp.Key{ID: "k", Signer: ed25519.NewKeyFromSeed(make([]byte, 32))}
	now     = time.Unix(1_790_000_000, 0)
)

func verifier() Verifier {
	return Verifier{Now: now, Key: func(string) (ucp.JWK, error) { return jose.Public(testKey.Signer) }}
}

func request() *Message {
	return &Message{
		Method: http.MethodPost, URL: &url.URL{Scheme: "https", Host: "shop.example", Path: "/a", RawQuery: "b"},
		Header: http.Header{"Content-Type": {"application/json"}, "Ucp-Agent": {`profile="https://agent.example/p"`}}, Body: []byte("{}"),
	}
}

// Webhooks and responses get their verdicts in package order, through the
// public API. A platform verifies no requests, so those are checked here, where
// our signer must also arrive at the vector's own signature base.
func TestConformanceSignatureBaseVectors(t *testing.T) {
	var all struct {
		Cases []struct {
			Name, Kind, Method, URL, Body string
			Base                          string `json:"signature_base"`
			Valid                         bool
			Status                        int
			Headers                       map[string]string
			Keys                          []json.RawMessage
			Now                           int64
		}
	}
	if err := json.Unmarshal(fixtures.Read(t, fixtures.Path(t, "data/vectors/http-signatures.json")), &all); err != nil {
		t.Fatal(err)
	}
	for _, c := range all.Cases {
		if c.Kind == "webhook" || c.Kind == "response" {
			continue
		}
		t.Run(c.Name, func(t *testing.T) {
			m := &Message{Method: c.Method, Status: c.Status, Header: http.Header{}, Body: []byte(c.Body)}
			for name, value := range c.Headers {
				m.Header.Set(name, value)
			}
			if c.URL != "" {
				m.URL, _ = url.Parse(c.URL)
			}
			v := Verifier{Now: time.Unix(c.Now, 0), Key: func(id string) (k ucp.JWK, _ error) {
				if !slices.ContainsFunc(c.Keys, func(raw json.RawMessage) bool { return json.Unmarshal(raw, &k) == nil && k.KeyID == id }) {
					return k, errors.New("no such key")
				}
				return k, nil
			}}
			stated := func() (label string, input httpsfv.InnerList, base []byte) {
				inputs := dictionary(m.Header.Values("Signature-Input"))
				label = inputs.Names()[0]
				member, _ := inputs.Get(label)
				base, err := m.base(member.(httpsfv.InnerList))
				if c.Valid && (err != nil || string(base) != c.Base) {
					t.Errorf("the base is\n%s\nwant\n%s\n%v", base, c.Base, err)
				}
				return label, member.(httpsfv.InnerList), base
			}
			label, input, base := stated()
			id, _ := param[string](input.Params, "keyid")
			_, key, err := v.key(id)
			if c.Kind == "request" {
				_, err = v.Verify(m)
			} else if err == nil { // the RFC's layer alone
				signature, _ := item[[]byte](dictionary(m.Header.Values("Signature")), label)
				err = key.Verify(base, signature)
			}
			if (err == nil) != c.Valid {
				t.Fatalf("got %v", err)
			}
			if created, dated := param[int64](input.Params, "created"); dated && c.Kind == "request" && c.Valid { // ours always is
				m.Header.Del("Content-Digest")
				if err := Sign(m, ucp.Key{ID: id, Signer: testKey.Signer}, time.Unix(created, 0)); err != nil {
					t.Fatal(err)
				}
				stated()
			}
		})
	}
}

// Each input is signed soundly, so only the rule in question can refuse it.
func TestRules(t *testing.T) {
	const covered = `"@method" "@authority" "@path" "@query" "ucp-agent" "content-digest" "content-type"`
	for input, want := range map[string]string{
		`(` + covered + ` "@target-uri" "@scheme" "@request-target");keyid="k";alg="ed25519"`:  "",
		`(` + covered + `);keyid="k";created=1789999700`:                                       "",
		`(` + covered + `);keyid="k";created=1789999699`:                                       CodeInvalid,
		`(` + covered + `);keyid="k";created=1790000061`:                                       CodeInvalid,
		`(` + covered + `);keyid="k";expires="never"`:                                          CodeInvalid,
		`(` + covered + `);keyid="k";tag="cdn"`:                                                CodeMissing,
		`(` + covered + `);keyid="k";tag="web-bot-auth";created=1790000000;expires=1790000009`: CodeInvalid,
		`(` + covered + `);keyid="k";alg="ecdsa-p256-sha256"`:                                  CodeAlgorithm,
		`(` + covered + `);keyid=k`:                                                            CodeKeyNotFound,
		`(` + strings.Replace(covered, `-agent"`, `-agent";key="profile"`, 1) + `);keyid="k"`:  CodeInvalid,
	} {
		m := request()
		_ = Sign(m, testKey, now)
		m.Header.Set("Signature-Input", "sig1="+input)
		member, _ := dictionary([]string{"sig1=" + input}).Get("sig1")
		base, errBase := m.base(member.(httpsfv.InnerList))
		signature, errSign := jose.SignRaw(testKey.Signer, base)
		if err := errors.Join(errBase, errSign); err != nil {
			t.Fatal(err)
		}
		m.Header.Set("Signature", "sig1=:"+base64.StdEncoding.EncodeToString(signature)+":")
		_, err := verifier().Verify(m)
		if e, _ := errors.AsType[*Error](err); (err == nil) != (want == "") || e != nil && e.Code != want {
			t.Errorf("%s: got %#v, want %q", input, err, want)
		}
	}
}

func FuzzHeaders(f *testing.F) {
	sound := request()
	_ = Sign(sound, testKey, now)
	h := sound.Header
	detached, _ := jose.SignDetached(testKey, jose.Header{}, sound.Body)
	f.Add(h.Get("Signature-Input"), h.Get("Signature"), h.Get("Content-Digest"), h.Get("Ucp-Agent"), detached)
	f.Add(`a=("ucp-agent";key="profile" 1 ?0);tag=:YQ==:;created=@1, b`, `a=:YQ==:, b=%"x"`, "sha-256=()", "profile=@", "..")
	f.Fuzz(func(t *testing.T, input, signature, digest, agent, jws string) {
		m := request()
		for name, value := range map[string]string{"Signature-Input": input, "Signature": signature, "Content-Digest": digest, "Ucp-Agent": agent, "Jws": jws} {
			m.Header.Set(name, value)
		}
		AgentProfile(m.Header)
		if _, err := verifier().Verify(m); err == nil && strings.Trim(agent, " \t") != h.Get("Ucp-Agent") {
			t.Error("an altered UCP-Agent verified")
		}
		if verifier().VerifyDetached(m, "Jws") == nil && jws != detached {
			t.Error("an altered JWS verified")
		}
	})
}
