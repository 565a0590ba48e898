package testserver

import (
	"slices"
	"strings"
)

// A toolInput describes one tool's arguments as JSON Schema. It has no
// references, which clients do not follow, and its objects are open.
type toolInput struct {
	op      operation
	release string
	offered []capability
}

func objectOf(properties obj, required ...string) obj {
	schema := obj{"type": "object", "properties": properties}
	if len(required) > 0 {
		schema["required"] = required
	}
	return schema
}

func listOf(items obj) obj { return obj{"type": "array", "items": items} }

func typed(name, description string) obj { return obj{"type": name, "description": description} }

func atLeast(minimum int) obj { return obj{"type": "integer", "minimum": minimum} }

func stringList() obj { return listOf(obj{"type": "string"}) }

func stringMembers(names ...string) obj {
	properties := obj{}
	for _, name := range names {
		properties[name] = obj{"type": "string"}
	}
	return properties
}

func (t toolInput) schema() obj {
	properties, required := obj{}, []string{}
	need := func(name string, schema obj) { properties[name], required = schema, append(required, name) }
	switch {
	case !t.op.earlyMeta(t.release):
		need("meta", t.meta())
	case t.op.needsKey():
		need("idempotency_key", obj{"type": "string"})
	}
	if strings.Contains(t.op.path, "{id}") {
		need("id", typed("string", "The id of the "+t.op.argument+"."))
	}
	if body := t.body(); body != nil {
		need(t.op.argument, body)
	}
	return objectOf(properties, required...)
}

func (t toolInput) meta() obj {
	properties := obj{
		"ucp-agent":       objectOf(obj{"profile": typed("string", "The URL of the platform's profile.")}, "profile"),
		"idempotency-key": typed("string", "Unique to one request, and the same on its retries."),
	}
	if t.op.needsKey() {
		return objectOf(properties, "ucp-agent", "idempotency-key")
	}
	return objectOf(properties, "ucp-agent")
}

// body is nil for an operation that takes only an id.
func (t toolInput) body() obj {
	switch t.op.name {
	case "create_cart", "update_cart", "create_checkout", "update_checkout":
		return t.contents()
	case "complete_checkout":
		return t.completion()
	case "search_catalog":
		return t.catalog(obj{"query": typed("string", "Words that must all match. Needed unless there is a filter."), "pagination": paginationSchema()})
	case "lookup_catalog":
		return t.catalog(obj{"ids": obj{"type": "array", "items": obj{"type": "string"}, "minItems": 1, "maxItems": catalogMaxLookup}}, "ids")
	case "get_product":
		return t.catalog(obj{
			"id": typed("string", "A product's or a variant's id."), "preferences": stringList(),
			"selected": listOf(objectOf(stringMembers("name", "label"), "name", "label")),
		}, "id")
	case "search_locations":
		return t.locations(obj{"query": obj{"type": "string"}, "pagination": paginationSchema()})
	case "lookup_locations":
		return t.locations(obj{"ids": stringList()}, "ids")
	case "ask_business":
		return objectOf(obj{
			"query": typed("string", "The question."), "ids": stringList(), "context": contextSchema(), "conversation": objectOf(stringMembers("id")),
		}, "query")
	}
	return nil
}

// extended reports whether an extension on offer adds to the tool's capability.
func (t toolInput) extended(name string) bool {
	return slices.ContainsFunc(t.offered, func(c capability) bool { return c.name == name && slices.Contains(c.extends, t.op.capability) })
}

func (t toolInput) creating() bool { return strings.HasPrefix(t.op.name, "create_") }

// contents is what a cart or a checkout is created or updated with.
func (t toolInput) contents() obj {
	properties := obj{
		"line_items": listOf(objectOf(obj{
			"id":       typed("string", "The id that the business gave the line. A new line has none."),
			"item":     objectOf(obj{"id": typed("string", "A variant's id.")}, "id"),
			"quantity": atLeast(1),
		}, "item", "quantity")),
		"buyer": t.buyer(), "context": contextSchema(),
	}
	if t.op.capability == capCheckout {
		properties["payment"] = t.payment()
	}
	hasCarts := slices.ContainsFunc(t.offered, func(c capability) bool { return c.name == capCart })
	if t.op.name == "create_checkout" && hasCarts {
		properties["cart_id"] = typed("string", "A cart to take the contents from. line_items may then be empty.")
	}
	if t.extended(capDiscount) {
		properties["discounts"] = objectOf(obj{"codes": stringList()})
	}
	if t.extended(capFulfillment) {
		properties["fulfillment"] = objectOf(obj{"methods": listOf(t.method())})
	}
	if t.release >= april {
		properties["attribution"] = obj{"type": "object"}
	}
	return objectOf(properties, "line_items")
}

func (t toolInput) buyer() obj {
	properties := stringMembers("email", "first_name", "last_name", "phone_number")
	if t.extended(capConsent) {
		properties["consent"] = typed("object", "The buyer's choices, by purpose.")
	}
	return objectOf(properties)
}

func (t toolInput) method() obj {
	selection := obj{"type": []string{"string", "null"}}
	properties := obj{
		"id": obj{"type": "string"}, "type": obj{"type": "string", "enum": []string{"shipping", "pickup"}},
		"destinations": listOf(objectOf(stringMembers("id", "type", "first_name", "last_name", "phone_number",
			"street_address", "extended_address", "address_locality", "address_region", "postal_code", "address_country"))),
		"selected_destination_id": selection,
		"groups":                  listOf(objectOf(obj{"id": obj{"type": "string"}, "selected_option_id": selection})),
	}
	if !t.creating() || t.release < august {
		properties["line_item_ids"] = stringList()
	}
	switch {
	case t.creating() || t.op.capability == capCart:
		return objectOf(properties, "type")
	case t.release < april:
		return objectOf(properties, "id", "line_item_ids")
	}
	return objectOf(properties, "line_item_ids")
}

func (t toolInput) payment() obj {
	instrument := obj{
		"id": obj{"type": "string"}, "type": obj{"type": "string"}, "display": obj{"type": "object"}, "billing_address": obj{"type": "object"},
		"handler_id": typed("string", "The id of a payment handler, such as "+HandlerID+"."),
		"selected":   typed("boolean", "True for the instrument to pay with."),
		"credential": objectOf(obj{"type": obj{"type": "string"}, "token": typed("string", "Such as success_token or "+TokenDecline+".")}, "type"),
	}
	if t.extended(capSplitPayments) {
		instrument["amount"] = atLeast(0)
	}
	properties := obj{"instruments": listOf(objectOf(instrument, "id", "handler_id", "type"))}
	if t.extended(capPaymentTerms) && t.op.name != "complete_checkout" {
		properties["selected_term_id"] = obj{"type": "string"}
	}
	return objectOf(properties)
}

func (t toolInput) completion() obj {
	properties := obj{"payment": t.payment()}
	if t.extended(capConsent) {
		properties["buyer"] = t.buyer()
	}
	if t.extended(capAffiliate) {
		properties["affiliate_attribution"] = obj{"type": "object"}
	}
	if slices.ContainsFunc(t.offered, func(c capability) bool { return strings.HasSuffix(c.name, "ap2_mandate") }) {
		properties["ap2"] = objectOf(stringMembers("checkout_mandate"), "checkout_mandate")
	}
	if t.release >= april {
		properties["attribution"] = obj{"type": "object"}
	}
	return objectOf(properties, "payment")
}

func (toolInput) catalog(properties obj, required ...string) obj {
	properties["context"] = contextSchema()
	properties["filters"] = objectOf(obj{"categories": stringList(), "price": objectOf(obj{"min": atLeast(0), "max": atLeast(0)})})
	return objectOf(properties, required...)
}

func (toolInput) locations(properties obj, required ...string) obj {
	point := objectOf(obj{"latitude": obj{"type": "number"}, "longitude": obj{"type": "number"}}, "latitude", "longitude")
	properties["context"] = contextSchema()
	properties["distance"] = objectOf(obj{"center": point, "max": typed("number", "In metres.")}, "center", "max")
	properties["serves"] = objectOf(obj{"address": objectOf(stringMembers("address_country"), "address_country")}, "address")
	properties["filters"] = objectOf(obj{"hours": objectOf(stringMembers("open_at"), "open_at"), "amenities": stringList(), "items": stringList()})
	return objectOf(properties, required...)
}

func contextSchema() obj {
	properties := stringMembers("address_country", "address_region", "postal_code", "currency", "language", "intent")
	properties["eligibility"] = stringList()
	return objectOf(properties)
}

func paginationSchema() obj {
	return objectOf(obj{"cursor": obj{"type": "string"}, "limit": atLeast(1)})
}
