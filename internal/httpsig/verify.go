package httpsig

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dunglas/httpsfv"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/ucp"
)

// The specification's codes.
const (
	CodeMissing     = "signature_missing"
	CodeInvalid     = "signature_invalid"
	CodeKeyNotFound = "key_not_found"
	CodeDigest      = "digest_mismatch"
	CodeAlgorithm   = "algorithm_unsupported"
)

// An Error is why a message is not authentic.
type Error struct{ Code, Text string }

func (e *Error) Error() string { return e.Text }

func refuse(code, format string, args ...any) error {
	return &Error{code, fmt.Sprintf(format, args...)}
}

const (
	maxAge        = 300 // seconds, for a request
	maxSkew       = 60
	maxSignatures = 8
	webBotAuth    = "web-bot-auth"
)

// algorithms gives RFC 9421's name for each algorithm that UCP allows in it.
var algorithms = map[string]string{jose.ES256: "ecdsa-p256-sha256", jose.ES384: "ecdsa-p384-sha384", jose.EdDSA: "ed25519"}

// A Verifier checks one signer's messages. Its errors are an *Error, or Key's
// own if the keys cannot be had.
type Verifier struct {
	// Key is as negotiate.Business.PublicKey.
	Key func(id string) (ucp.JWK, error)
	Now time.Time
	// AllowUnsignedAgent excuses UCP-Agent from being covered.
	AllowUnsignedAgent bool
}

// Verify checks RFC 9421 signatures, of which one good one is enough, and
// returns the components that it covers.
func (v Verifier) Verify(m *Message) (covered []string, _ error) {
	inputs, signatures := m.Header.Values("Signature-Input"), m.Header.Values("Signature")
	if inputs == nil || signatures == nil {
		return nil, refuse(CodeMissing, "Signature or Signature-Input is missing")
	}
	byLabel, values := dictionary(inputs), dictionary(signatures)
	labels := byLabel.Names()
	if len(labels) == 0 || len(labels) > maxSignatures {
		return nil, refuse(CodeInvalid, "Signature-Input is not a dictionary of 1 to %d signatures", maxSignatures)
	}
	failure := refuse(CodeMissing, "every signature is tagged for another protocol")
	for _, label := range labels {
		member, _ := byLabel.Get(label)
		input, isList := member.(httpsfv.InnerList)
		signature, isBytes := item[[]byte](values, label)
		var err error
		if !isList || !isBytes {
			err = refuse(CodeInvalid, "a signature's input or value is malformed")
		} else if tag, tagged := input.Params.Get("tag"); tagged && tag != webBotAuth {
			continue
		} else if covered, err = v.verifyOne(m, label, input, signature); err == nil {
			return covered, nil
		}
		if weight(err) > weight(failure) {
			failure = err
		}
	}
	return nil, failure
}

// weight says which of several signatures' failures to report.
func weight(err error) int {
	e, refused := errors.AsType[*Error](err)
	switch {
	case !refused: // the keys cannot be had, so this signature may be good
		return 3
	case e.Code == CodeMissing:
		return 0
	case e.Code == CodeKeyNotFound: // it may be an intermediary's
		return 1
	}
	return 2
}

func (v Verifier) verifyOne(m *Message, label string, input httpsfv.InnerList, signature []byte) (covered []string, _ error) {
	agentByLabel := false
	for _, c := range input.Items {
		name, _ := c.Value.(string)
		key, _ := param[string](c.Params, "key")
		if byLabel := name == "signature-agent" && key == label; byLabel || len(c.Params.Names()) == 0 {
			covered, agentByLabel = append(covered, name), agentByLabel || byLabel
		}
	}
	for _, name := range m.required() {
		if !slices.Contains(covered, name) && (name != "ucp-agent" || !v.AllowUnsignedAgent) {
			return nil, refuse(CodeInvalid, "the signature does not cover %s", name)
		}
	}
	_, bot := input.Params.Get("tag")
	if err := v.checkTimes(input.Params, m.URL != nil, bot); err != nil {
		return nil, err
	}
	if slices.Contains(covered, "content-digest") {
		stated, _ := item[[]byte](dictionary(m.Header.Values("Content-Digest")), "sha-256")
		if sum := sha256.Sum256(m.Body); !bytes.Equal(stated, sum[:]) {
			return nil, refuse(CodeDigest, "Content-Digest is not the SHA-256 of the body")
		}
	}
	base, err := m.base(input)
	if err != nil {
		return nil, refuse(CodeInvalid, "%v", err)
	}

	id, _ := param[string](input.Params, "keyid")
	jwk, key, err := v.key(id)
	if err != nil {
		return nil, err
	}
	if alg, stated := input.Params.Get("alg"); algorithms[key.Alg] == "" || stated && alg != algorithms[key.Alg] {
		return nil, refuse(CodeAlgorithm, "the algorithm is not ES256, ES384 or Ed25519, or not the key's")
	}
	if bot {
		agent, _ := item[string](dictionary(m.Header.Values("Signature-Agent")), label)
		if id != jose.Thumbprint(jwk) || !agentByLabel || !httpx.SafeLink(agent, false) {
			return nil, refuse(CodeInvalid, "%s needs a thumbprint as keyid, and its HTTPS Signature-Agent covered", webBotAuth)
		}
	}
	if err := key.Verify(base, signature); err != nil {
		return nil, refuse(CodeInvalid, "%v", err)
	}
	return covered, nil
}

// checkTimes limits the age of requests alone, since a business may answer a
// repeated idempotency key with the response that it stored.
func (v Verifier) checkTimes(p *httpsfv.Params, request, required bool) error {
	now := v.Now.Unix()
	for _, name := range []string{"created", "expires"} {
		_, present := p.Get(name)
		switch at, isInt := param[int64](p, name); {
		case !isInt && (present || required):
			return refuse(CodeInvalid, "the signature's %s is not an integer", name)
		case !present:
		case name == "expires" && at < now-maxSkew:
			return refuse(CodeInvalid, "the signature expired %d s ago", now-at)
		case name == "created" && request && (at < now-maxAge || at > now+maxSkew):
			return refuse(CodeInvalid, "the signature was created at %+d s by this clock, and -%d to +%d are allowed", at-now, maxAge, maxSkew)
		}
	}
	return nil
}

func (v Verifier) key(id string) (jwk ucp.JWK, key jose.PublicKey, err error) {
	if id == "" {
		return jwk, key, refuse(CodeKeyNotFound, "the signature names no key")
	}
	if jwk, err = v.Key(id); err != nil {
		if e, ok := errors.AsType[*ucp.Error](err); ok && e.Code == CodeKeyNotFound {
			err = refuse(CodeKeyNotFound, "%s", e.Detail)
		}
		return jwk, key, err
	}
	if key, err = jose.ParseKey(jwk); err != nil {
		return jwk, key, refuse(CodeAlgorithm, "key %.80q: %v", id, err)
	}
	return jwk, key, nil
}

// VerifyDetached checks the JWS in a header, which signs the body alone.
func (v Verifier) VerifyDetached(m *Message, header string) error {
	compact := m.Header.Get(header)
	if compact == "" {
		return refuse(CodeMissing, "%s is missing", header)
	} else if len(compact) > maxHeader {
		return refuse(CodeInvalid, "%s is too long", header)
	}
	jws, err := jose.Parse(compact)
	if errors.Is(err, jose.ErrUnsupported) {
		return refuse(CodeAlgorithm, "%v", err)
	} else if err != nil {
		return refuse(CodeInvalid, "%s: %v", header, err)
	}
	_, key, err := v.key(jws.Header.KeyID)
	if err != nil {
		return err
	}
	if key.Alg != jws.Header.Alg {
		return refuse(CodeAlgorithm, "alg is %s, and the key is for %s", jws.Header.Alg, key.Alg)
	}
	if err := jws.VerifyDetached(key, m.Body); err != nil {
		return refuse(CodeInvalid, "%v", err)
	}
	return nil
}
