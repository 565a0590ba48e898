package testserver

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"fmt"
	"math/big"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

type signingSettings struct{ require, responses bool }

// RequireSignatures refuses requests that are not signed. Those that are signed
// are verified in any case.
func RequireSignatures(s *Server) { stateOf[signingSettings](s).require = true }

// SignResponses signs the reply to every operation.
func SignResponses(s *Server) { stateOf[signingSettings](s).responses = true }

func init() {
	extend(extension{order: -80, admit: signingAdmit, respond: func(r *request, status int, header http.Header, body []byte) {
		switch {
		case !stateOf[signingSettings](r.s).responses:
		case r.release < april:
			header.Set("X-Detached-JWT", r.s.signingDetached(body))
		default:
			header.Set("Content-Digest", signingDigest(body))
			r.s.signingHeaders(header, map[string]string{"@status": strconv.Itoa(status)}, "@status", "content-digest", "content-type")
		}
	}})
}

func signingDigest(body []byte) string {
	sum := sha256.Sum256(body)
	return "sha-256=:" + base64.StdEncoding.EncodeToString(sum[:]) + ":"
}

// signingBase is RFC 9421's signature base.
func signingBase(h http.Header, derived map[string]string, names []string, params string) string {
	var base strings.Builder
	for _, name := range names {
		fmt.Fprintf(&base, "%q: %s%s\n", name, derived[name], h.Get(name))
	}
	return base.String() + `"@signature-params": ` + params
}

func signingTarget(r *http.Request) map[string]string {
	return map[string]string{"@method": r.Method, "@authority": strings.ToLower(r.Host), "@path": r.URL.EscapedPath(), "@query": "?" + r.URL.RawQuery}
}

// signingHeaders signs by RFC 9421. The caller holds the lock.
func (s *Server) signingHeaders(h http.Header, derived map[string]string, names ...string) {
	kid, key := s.signingKey()
	params := fmt.Sprintf(`("%s");created=%d;keyid=%q`, strings.Join(names, `" "`), time.Now().Unix(), kid)
	h.Set("Signature-Input", "sig1="+params)
	h.Set("Signature", "sig1=:"+base64.StdEncoding.EncodeToString(signingRaw(key, signingBase(h, derived, names, params)))+":")
}

// signingDetached returns an RFC 7797 JWS. The caller holds the lock.
func (s *Server) signingDetached(body []byte) string {
	kid, key := s.signingKey()
	header := base64.RawURLEncoding.EncodeToString(encode(obj{"alg": "ES256", "kid": kid, "b64": false, "crit": []string{"b64"}}))
	return header + ".." + base64.RawURLEncoding.EncodeToString(signingRaw(key, header+"."+string(body)))
}

var signingInput = regexp.MustCompile(`^(\w+)=(\("([^)]*)"\)(?:;created=\d+)?;keyid="([^"]*)")$`)

func signingAdmit(r *request) *reply {
	h := r.http.Header
	if protected, signature, signed := strings.Cut(h.Get("Request-Signature"), ".."); signed && r.release < april {
		text, _ := base64.RawURLEncoding.DecodeString(protected)
		header, _ := parse(text)
		raw, _ := base64.RawURLEncoding.DecodeString(signature)
		return r.signingVerify(header.str("kid"), protected+"."+base64.RawURLEncoding.EncodeToString(r.raw), raw)
	}
	if h.Get("Signature-Input") == "" || r.release < april {
		if stateOf[signingSettings](r.s).require {
			return refuse(http.StatusUnauthorized, "signature_missing", "the request is not signed")
		}
		return nil
	}
	m := signingInput.FindStringSubmatch(h.Get("Signature-Input"))
	if m == nil {
		return refuse(http.StatusUnauthorized, "signature_invalid", "Signature-Input is not in the specification's form")
	}
	label, params, names, kid := m[1], m[2], strings.Split(m[3], `" "`), m[4]
	for name, needed := range map[string]bool{
		"@method": true, "@authority": true, "@path": true, "@query": r.http.URL.RawQuery != "", "ucp-agent": true,
		"idempotency-key": r.http.Method != http.MethodGet && r.release == april || h.Get("Idempotency-Key") != "",
		"content-digest":  len(r.raw) > 0, "content-type": len(r.raw) > 0,
	} {
		if needed && !slices.Contains(names, name) {
			return refuse(http.StatusUnauthorized, "signature_invalid", "the signature does not cover %s", name)
		}
	}
	if len(r.raw) > 0 && h.Get("Content-Digest") != signingDigest(r.raw) {
		return refuse(http.StatusBadRequest, "digest_mismatch", "Content-Digest is not the body's")
	}
	raw, _ := base64.StdEncoding.DecodeString(strings.Trim(strings.TrimPrefix(h.Get("Signature"), label+"="), ":"))
	return r.signingVerify(kid, signingBase(h, signingTarget(r.http), names, params), raw)
}

// CheckSignature verifies a signed request, as this business would, against the
// profile of a platform that speaks the release. It returns a refusal's code, or "".
func CheckSignature(r *http.Request, body, profile []byte, release string) (code string) {
	platform, _ := parse(profile) // one that does not parse has no keys
	s := &Server{states: map[reflect.Type]any{}}
	RequireSignatures(s)
	if rep := signingAdmit(&request{s: s, http: r, raw: body, release: release, platform: platform}); rep != nil {
		return rep.code
	}
	return ""
}

// signingVerify checks a signature against the platform's profile.
func (r *request) signingVerify(kid, input string, signature []byte) *reply {
	keys := r.platform.objs("signing_keys")
	if r.release >= august {
		keys = r.platform.objs("keys")
	}
	i := slices.IndexFunc(keys, func(k obj) bool { return k.str("kid") == kid })
	if i < 0 {
		delete(r.s.platforms, r.profileURL) // the next request finds a new key
		return refuse(http.StatusUnauthorized, "key_not_found", "the platform's profile has no key %q", kid)
	}
	x, _ := base64.RawURLEncoding.DecodeString(keys[i].str("x"))
	y, _ := base64.RawURLEncoding.DecodeString(keys[i].str("y"))
	onCurve := func(curve elliptic.Curve, hash []byte) bool {
		key, err := ecdsa.ParseUncompressedPublicKey(curve, slices.Concat([]byte{4}, x, y))
		n := len(hash)
		return err == nil && len(signature) == 2*n && ecdsa.Verify(key, hash, new(big.Int).SetBytes(signature[:n]), new(big.Int).SetBytes(signature[n:]))
	}
	var valid bool
	switch curve := keys[i].str("crv"); {
	case curve == "P-256":
		hash := sha256.Sum256([]byte(input))
		valid = onCurve(elliptic.P256(), hash[:])
	case curve == "P-384":
		hash := sha512.Sum384([]byte(input))
		valid = onCurve(elliptic.P384(), hash[:])
	case curve == "Ed25519" && r.release >= august:
		valid = len(x) == ed25519.PublicKeySize && ed25519.Verify(x, []byte(input), signature)
	default:
		return refuse(http.StatusBadRequest, "algorithm_unsupported", "release %s has no curve %q", r.release, curve)
	}
	if !valid {
		return refuse(http.StatusUnauthorized, "signature_invalid", "the signature does not match")
	}
	return nil
}
