package testserver

import (
	"bytes"
	"crypto/rand"
	"io"
	"net/http"
	"slices"
	"strings"
)

// The business's identity with its processor and the platform, and the bearer
// tokens of the calls to /tokenize and /detokenize.
const (
	PayIdentity      = "business_ucptest"
	PayProcessorKey  = "ucptest_processor_key"
	PayDetokenizeKey = "ucptest_detokenize_key" //nolint:gosec // a test key
	PayTokenizePath  = "/processor/tokenize"
)

// The names of the optional handlers.
const (
	PayProcessor = "com.example.processor_tokenizer"
	PayPlatform  = "com.example.platform_tokenizer"
	PayEncrypted = "com.example.platform_encrypted"
	PayGoogle    = "com.google.pay"
	PaySchema    = "https://example.com/ucptest/pay.json"
)

// What the handlers treat specially.
const (
	PayCardDecline    = "4000000000000002"
	PayCardChallenge  = "4000000000003220"
	PayTokenChallenge = "challenge_token"
	PaySavedID        = "saved_card"
)

// PaySettings turn on the optional ways to pay.
type PaySettings struct {
	Processor, Encrypted, Google, Saved bool
	DetokenizeURL                       string
	Split, Terms                        bool
	// ThreeDS advertises actions. With ThreeDSFirst they precede acceptance.
	ThreeDS, ThreeDSFirst bool
}

// Pay returns the option that changes the settings.
func Pay(change func(*PaySettings)) Option {
	return func(s *Server) { change(&stateOf[payState](s).PaySettings) }
}

type payState struct {
	PaySettings
	tokens     map[string]payToken
	challenges map[string]*payChallenge // the newest of each checkout
}

type payToken struct{ checkoutID, number string }

func init() {
	extend(extension{
		order: -10, // ahead of any handler that takes every token
		start: func(s *Server) {
			s.mu.Lock()
			defer s.mu.Unlock()
			st := stateOf[payState](s)
			if st.tokens, st.challenges = map[string]payToken{}, map[string]*payChallenge{}; st.Processor {
				s.mux.HandleFunc("POST "+PayTokenizePath, s.payTokenize)
			}
		},
		profile: payProfile, render: payRenderSaved, pay: payJudge,
	})
}

func payProfile(s *Server, release string, p *profileParts) {
	st := stateOf[payState](s)
	brands := []string{"visa", "mastercard"}
	constraints := obj{"brands": brands}
	if release >= august {
		constraints = obj{"properties": obj{"brand": obj{"enum": brands}}}
	}
	add := func(on bool, name, schema string, config obj) {
		if on {
			p.handlers = append(p.handlers, handler{
				name: name, id: payHandlerID(name), schema: schema, config: config, available: []obj{{"type": "card", "constraints": constraints}},
			})
		}
	}
	processor := obj{"environment": "sandbox", "business_id": PayIdentity}
	if release == jan11 {
		processor = obj{"endpoint": s.url + PayTokenizePath, "identity": obj{"access_token": PayIdentity}}
	}
	add(st.Processor, PayProcessor, PaySchema, processor)
	add(st.DetokenizeURL != "", PayPlatform, PaySchema, obj{"environment": "sandbox", "business_id": PayIdentity, "token_ttl_seconds": 600})
	add(st.Encrypted, PayEncrypted, PaySchema, obj{
		"environment": "sandbox", "business_id": PayIdentity, "key_id": PayKeyID, "encryption_algorithm": "RSA-OAEP-256",
	})
	add(st.Google, PayGoogle, "https://pay.google.com/gp/p/ucp/2026-01-11/schemas/config.json", obj{
		"api_version": 2, "api_version_minor": 0, "environment": "TEST", "merchant_info": obj{"merchant_name": "ucptest"},
		"allowed_payment_methods": []obj{{
			"type":                       "CARD",
			"parameters":                 obj{"allowed_auth_methods": []string{"PAN_ONLY"}, "allowed_card_networks": []string{"VISA", "MASTERCARD", "AMEX"}},
			"tokenization_specification": obj{"type": "PAYMENT_GATEWAY", "parameters": obj{"gateway": "example", "gatewayMerchantId": PayIdentity}},
		}},
	})
}

func payHandlerID(name string) string {
	return "ucptest_" + name[strings.LastIndexByte(name, '.')+1:] + "_1"
}

func payRenderSaved(r *request, co *session, _ *quote, out obj) {
	listed, _ := out.obj("payment")["instruments"].([]obj)
	if !stateOf[payState](r.s).Saved || co.status != "" || slices.ContainsFunc(listed, func(in obj) bool { return in.str("id") == PaySavedID }) {
		return
	}
	saved := obj{"id": PaySavedID, "handler_id": HandlerID, "type": "card", "display": obj{"brand": "visa", "last_digits": "4242"}}
	if r.release == jan11 {
		saved = saved.without("display")
		saved["brand"], saved["last_digits"] = "visa", "4242"
	}
	out.obj("payment")["instruments"] = append(listed, saved)
}

// payJudge leaves the basic handler's ordinary tokens to payByToken.
func payJudge(r *request, co *session, instruments []obj) *verdict {
	if r.has(capSplitPayments) && (len(instruments) > 1 || len(instruments) == 1 && instruments[0].has("amount")) {
		return r.paySplit(co, instruments)
	}
	i := slices.IndexFunc(instruments, func(in obj) bool { return in["selected"] == true })
	if i < 0 {
		return nil
	}
	switch account, ours := r.payAccount(co, instruments[i]); {
	case !ours:
		return nil
	case account == "":
		return &verdict{decline: "The credential is not valid for this checkout."}
	case account == PayCardDecline || account == TokenDecline:
		return &verdict{decline: "The card was declined."}
	case account == PayCardChallenge || account == PayTokenChallenge:
		return r.payChallenge(co, instruments, instruments[i].str("id"))
	}
	return &verdict{}
}

// payAccount returns the card number or token behind an instrument, or "" if
// its credential is bad.
func (r *request) payAccount(co *session, in obj) (account string, ours bool) {
	st, credential := stateOf[payState](r.s), in.obj("credential")
	token := credential.str("token")
	switch id := in.str("handler_id"); {
	case id == HandlerID && st.Saved && in.str("id") == PaySavedID:
		return PaySavedID, true
	case id == HandlerID:
		return token, token == PayTokenChallenge
	case id == payHandlerID(PayProcessor) && st.Processor:
		if t := st.tokens[token]; t.checkoutID == co.id {
			account = t.number
		}
	case id == payHandlerID(PayPlatform) && st.DetokenizeURL != "":
		account = r.payDetokenize(st.DetokenizeURL, token, co.id)
	case id == payHandlerID(PayEncrypted) && st.Encrypted:
		if t := payReadBound(payDecrypt(credential.str("encrypted_data")), r.release); t.checkoutID == co.id && credential.str("type") == "encrypted" {
			account = t.number
		}
	case id == payHandlerID(PayGoogle) && st.Google:
		if credential.str("type") == "PAYMENT_GATEWAY" {
			account = token
		}
	default:
		return "", false
	}
	return account, true
}

// payCardNumber returns "" unless the card has the release's form.
func payCardNumber(card obj, release string) string {
	kind := card.str("type")
	if release < august {
		kind = map[string]string{"card fpan": "pan", "card network_token": "network_token"}[kind+" "+card.str("card_number_type")]
	}
	if kind != "pan" && (kind != "network_token" || card.str("cryptogram") == "") {
		return ""
	}
	return card.str("number")
}

// payReadBound reads a tokenization request, or gives zero for one that is not
// in the release's form or not for this business.
func payReadBound(body obj, release string) payToken {
	binding := body.obj("binding")
	t, identity := payToken{binding.str("checkout_id"), payCardNumber(body.obj("credential"), release)}, binding.obj("identity")
	if release >= august {
		if t.checkoutID, identity = binding.str("id"), body.obj("identity"); binding.str("type") != capCheckout {
			return payToken{}
		}
	}
	if t.number == "" || t.checkoutID == "" || identity.str("access_token") != PayIdentity {
		return payToken{}
	}
	return t
}

func (s *Server) payTokenize(w http.ResponseWriter, r *http.Request) {
	raw := readBody(w, r)
	s.exchange(w, r, "tokenize", raw, func() output {
		if r.Header.Get("Authorization") != "Bearer "+PayProcessorKey {
			return jsonOutput(http.StatusUnauthorized, obj{"code": "unauthorized"})
		}
		body, _ := parse(raw) // what does not parse has no binding
		s.mu.Lock()
		defer s.mu.Unlock()
		for _, release := range s.Releases {
			if t := payReadBound(body, release); t.number != "" {
				token := "tok_" + rand.Text()
				stateOf[payState](s).tokens[token] = t
				return jsonOutput(http.StatusOK, obj{"token": token})
			}
		}
		return jsonOutput(http.StatusBadRequest, obj{"code": "invalid_request", "content": "The card, the binding or the identity is wrong."})
	})
}

func (r *request) payDetokenize(url, token, checkoutID string) (number string) {
	binding := obj{"checkout_id": checkoutID}
	if r.release >= august {
		binding = obj{"type": capCheckout, "id": checkoutID}
	}
	req, err := http.NewRequestWithContext(r.http.Context(), http.MethodPost, url, bytes.NewReader(encode(obj{"token": token, "binding": binding}))) //nolint:gosec // the tester's own setting
	if err != nil {
		return ""
	}
	req.Header = http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + PayDetokenizeKey}}
	resp, err := r.s.Client.Do(req) //nolint:gosec // as above
	if err != nil {
		return ""
	}
	defer resp.Body.Close()
	raw, _ := io.ReadAll(io.LimitReader(resp.Body, 1<<20)) // a cut body or a refusal holds no card
	card, _ := parse(raw)
	return payCardNumber(card, r.release)
}
