package jose

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/ucp"
)

// The key and the JWS of RFC 8037, appendix A.
var rfcKey = ucp.JWK{KeyType: "OKP", Curve: "Ed25519", X: "11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo"}

const rfcJWS = "eyJhbGciOiJFZERTQSJ9.RXhhbXBsZSBvZiBFZDI1NTE5IHNpZ25pbmc." +
	"hgyY0il_MGCjP0JzlnLWG1PPOt7-09PGcvMg3AIbQR6dWbhijcNR4ki4iylGjg5BhVsPt9g7sVvpAr_MuM0KAg"

func TestPublishedExample(t *testing.T) {
	signer, err := ParsePrivate(rfcKey, "nWGxne_9WmC6hEr0kuwsxERJxWl7MmkZcDusAxyuf2A")
	if err != nil {
		t.Fatal(err)
	}
	if got, err := Sign(ucp.Key{Signer: signer}, Header{}, []byte("Example of Ed25519 signing")); got != rfcJWS {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestDetachedOnEveryCurve(t *testing.T) {
	signers := []crypto.Signer{ed25519.NewKeyFromSeed(make([]byte, 32))}
	for _, c := range curves {
		key, _ := ecdsa.GenerateKey(c.curve, rand.Reader)
		signers = append(signers, key)
	}
	for _, signer := range signers {
		for _, h := range []Header{{}, {B64: new(false), Crit: []string{"b64"}}} {
			compact, _ := SignDetached(ucp.Key{ID: `a"b`, Signer: signer}, h, []byte("a.b"))
			j, err := Parse(compact)
			if err != nil || j.Header.KeyID != `a"b` {
				t.Fatalf("%s: %v", compact, err)
			}
			for _, other := range signers {
				public, _ := Public(other)
				key, _ := ParseKey(public)
				if err := j.VerifyDetached(key, []byte("a.b")); (err == nil) != (key.Alg == j.Header.Alg) {
					t.Errorf("%s against a key for %s: %v", j.Header.Alg, key.Alg, err)
				}
				if j.VerifyDetached(key, []byte("a.c")) == nil || j.Verify(key) == nil {
					t.Errorf("%s verified with another payload, or none", j.Header.Alg)
				}
			}
		}
	}
}

func TestParseRefuses(t *testing.T) {
	bad := []string{"", rfcJWS + ".", rfcJWS + "==", rfcJWS + "\n", `{"signature":""}`}
	for _, header := range []string{
		`{"alg":"none"}`, `{"alg":"HS256"}`, `{"alg":"none","alg":"ES256"}`, `{"alg":"ES256","crit":[]}`,
		`{"alg":"ES256","crit":["b64"]}`, `{"alg":"ES256","b64":false}`, `{"alg":"ES256","b64":true,"crit":["b64","exp"]}`, `null`,
	} {
		bad = append(bad, B64.EncodeToString([]byte(header))+"..AA")
	}
	for _, compact := range bad {
		if _, err := Parse(compact); err == nil {
			t.Errorf("%q was accepted", compact)
		}
	}
}

func TestParseKeyRefuses(t *testing.T) {
	zeros := strings.Repeat("A", 43)
	for name, k := range map[string]ucp.JWK{
		"short":         {KeyType: "OKP", Curve: "Ed25519", X: "AA"},
		"off its curve": {KeyType: "EC", Curve: "P-256", X: zeros, Y: zeros},
		"symmetric":     {KeyType: "oct"},
		"another alg":   {KeyType: "OKP", Curve: "Ed25519", X: rfcKey.X, Algorithm: ES256},
		"to encrypt":    {KeyType: "OKP", Curve: "Ed25519", X: rfcKey.X, Use: "enc"},
	} {
		if _, err := ParseKey(k); err == nil {
			t.Errorf("a key that is %s was accepted", name)
		}
	}
}

func FuzzJWS(f *testing.F) {
	f.Add(rfcJWS)
	key, _ := ParseKey(rfcKey)
	f.Fuzz(func(t *testing.T, compact string) {
		if j, err := Parse(compact); (err == nil && j.Verify(key) == nil) != (compact == rfcJWS) {
			t.Errorf("wrong verdict on %q", compact)
		}
	})
}
