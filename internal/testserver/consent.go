package testserver

const (
	capConsent            = "dev.ucp.shopping.buyer_consent"
	consentMarketing      = "dev.ucp.consent.marketing"
	consentMarketingEmail = consentMarketing + ".email"
	consentMarketingSMS   = consentMarketing + ".sms"
)

type consentState struct{ offered bool }

// OfferConsent adds buyer consent to the profile.
func OfferConsent(s *Server) { stateOf[consentState](s).offered = true }

func init() {
	extend(extension{
		order: -70,
		capabilities: func(s *Server, release string) []capability {
			if !stateOf[consentState](s).offered {
				return nil
			}
			parents := []string{capCheckout}
			if release >= august {
				parents = append(parents, capCart)
			}
			return []capability{{name: capConsent, schema: "shopping/buyer_consent", extends: parents}}
		},
		read: readConsent, render: renderConsent,
		complete: func(r *request, co *session) *reply {
			if !r.body.obj("buyer").has("consent") {
				return nil
			}
			return readConsent(r, co)
		},
	})
}

// consentDefaults is what the business asks about from August on.
func consentDefaults() obj {
	choice := func(granted bool, description string) obj {
		return obj{"granted": granted, "source": "business", "description": description}
	}
	marketing := choice(false, "Offers and news")
	marketing["segments"] = obj{consentMarketingEmail: choice(true, "By email"), consentMarketingSMS: choice(false, "By text message")}
	return obj{consentMarketing: marketing, "dev.ucp.consent.analytics": choice(true, "Measuring how the shop is used")}
}

func readConsent(r *request, co *session) (rep *reply) {
	sent := r.body.obj("buyer").obj("consent")
	switch {
	case !r.has(capConsent):
	case r.release < august:
		for name, value := range sent {
			if _, isBool := value.(bool); !isBool {
				return invalid("buyer.consent.%s is not a boolean", name)
			}
		}
		co.extra["consent"] = sent
	case sent == nil: // the earlier position stands
	case r.id == "":
		return invalid("consent answers what a response has asked, so a create has none")
	default:
		state := consentDefaults()
		if rep = confirmConsent(state, sent); rep == nil {
			co.extra["consent"] = state
		}
	}
	return rep
}

// confirmConsent writes sent into state. A business would ignore a key that it
// did not advertise; this one refuses it, to show the platform's mistake.
func confirmConsent(state, sent obj) *reply {
	if len(sent) != len(state) {
		return invalid("consent must have every advertised purpose and segment, and no other")
	}
	for name := range state {
		choice, in := state.obj(name), sent.obj(name)
		granted, isBool := in["granted"].(bool)
		if source := in.str("source"); !isBool || in.has("description") || source != "platform" && (source != "business" || granted != choice["granted"]) {
			return invalid("consent[%q] must be the buyer's choice or echo the default", name)
		}
		choice["granted"], choice["source"] = granted, in["source"]
		if rep := confirmConsent(choice.obj("segments"), in.obj("segments")); rep != nil {
			return rep
		}
	}
	return nil
}

func renderConsent(r *request, co *session, _ *quote, out obj) {
	state := co.extra.obj("consent")
	if state == nil && r.release >= august {
		state = consentDefaults()
	}
	if state != nil && r.has(capConsent) {
		buyer := out.obj("buyer").without()
		buyer["consent"], out["buyer"] = state, buyer
	}
}
