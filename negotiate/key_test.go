package negotiate_test

import (
	"crypto/ecdsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

func ExampleSigning() {
	fresh, err := negotiate.GenerateKey(negotiate.ES256)
	if err != nil {
		log.Fatal(err)
	}
	secret, err := negotiate.MarshalKeyPEM(fresh) // keep this with your other secrets
	if err != nil {
		log.Fatal(err)
	}

	key, err := negotiate.ParseKey(secret) // PEM or JWK
	if err != nil {
		log.Fatal(err)
	}
	platform, err := negotiate.NewPlatform(negotiate.Config{
		ProfileURL: "https://agent.example/ucp",
		Signing:    negotiate.Signing{Keys: []ucp.Key{key}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(strings.Contains(string(platform.ProfileJSON(ucp.Version20260825)), fresh.ID))
	// Output: true
}

func TestKeyRoundTrip(t *testing.T) {
	for _, key := range signingKeys(t, negotiate.ES256, negotiate.ES384, negotiate.Ed25519) {
		named := ucp.Key{ID: "2026-09", Signer: key.Signer}
		forms := map[string]ucp.Key{string(testkit.Must(negotiate.MarshalKeyPEM(named))(t)): key, string(testkit.Must(negotiate.MarshalKeyJWK(named))(t)): named}
		if ec, ok := key.Signer.(*ecdsa.PrivateKey); ok {
			forms[string(pem.EncodeToMemory(&pem.Block{Type: "EC PARAMETERS"}))+
				string(pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: testkit.Must(x509.MarshalECPrivateKey(ec))(t)}))] = key
		}
		for text, want := range forms {
			got := testkit.Must(negotiate.ParseKey([]byte(text)))(t)
			if diff := cmp.Diff(testkit.Must(negotiate.MarshalKeyJWK(want))(t), testkit.Must(negotiate.MarshalKeyJWK(got))(t)); diff != "" {
				t.Error(diff)
			}
		}
	}
}

func TestParseKey(t *testing.T) {
	// The key and the thumbprint of RFC 8037, appendix A.
	const public = `{"kty":"OKP","crv":"Ed25519","x":"11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo"`
	key := testkit.Must(negotiate.ParseKey([]byte(public + `,"d":"nWGxne_9WmC6hEr0kuwsxERJxWl7MmkZcDusAxyuf2A"}`)))(t)
	if key.ID != "kPrK_qmxVWaYVA9wwBF6Iuo3vVzz7TxHCTwXBygrS4k" {
		t.Errorf("the id is %s", key.ID)
	}
	block := func(kind string) string { return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: []byte{1}})) }
	for text, want := range map[string]string{
		"":           "neither PEM nor a JWK",
		public + "}": `no "d"`,
		public + `,"d":"AAAAne_9WmC6hEr0kuwsxERJxWl7MmkZcDusAxyuf2A"}`: "does not belong",
		public + `,"d":"AA"}`:          "does not belong",
		`{"kty":"RSA","d":"AA"}`:       "unsupported",
		block("PUBLIC KEY"):            "want a PRIVATE KEY",
		block("ENCRYPTED PRIVATE KEY"): "encrypted",
		block("PRIVATE KEY"):           "the PEM key",
	} {
		if _, err := negotiate.ParseKey([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	if _, err := negotiate.MarshalKeyJWK(ucp.Key{Signer: remoteSigner{Signer: key.Signer}}); err == nil {
		t.Error("a KMS's key was written")
	}
}
