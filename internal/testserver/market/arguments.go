package market

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"
)

var (
	text    = obj{"type": "string"}
	integer = obj{"type": "integer"}
	boolean = obj{"type": "boolean"}
)

// object is the schema of one with these members, which are required if their names end in "!".
func object(members ...obj) obj {
	properties, required := obj{}, []string{}
	for _, some := range members {
		for marked, schema := range some {
			name, needed := strings.CutSuffix(marked, "!")
			if properties[name] = schema; needed {
				required = append(required, name)
			}
		}
	}
	slices.Sort(required)
	return obj{"type": "object", "properties": properties, "required": required}
}

// texts returns members that are strings.
func texts(names string) obj {
	members := obj{}
	for name := range strings.FieldsSeq(names) {
		members[name] = text
	}
	return members
}

func list(items obj) obj { return obj{"type": "array", "items": items} }

func with(schema, more obj) obj {
	schema = maps.Clone(schema)
	maps.Copy(schema, more)
	return schema
}

func oneOf(values ...string) obj { return with(text, obj{"enum": values}) }

// arguments is the schema of a tool's, which always have meta.
func arguments(members obj, meta ...obj) obj {
	agent := obj{"ucp-agent!": object(obj{"profile!": with(text, obj{"format": "uri"})})}
	return object(members, obj{"meta!": object(append(meta, agent)...)})
}

var (
	addressMembers = texts("first_name last_name phone_number street_address extended_address address_locality address_region postal_code address_country")
	contextMembers = texts("address_country address_region postal_code language currency intent")
	attribution    = object(texts("referring_domain click_id_tag click_id_value activity_id_tag activity_id_value utm_campaign utm_source utm_medium utm_content utm_term"))
	payment        = object(obj{"instruments": list(object(texts("id! handler_id! type!"), obj{
		"selected": boolean, "billing_address": object(addressMembers), "credential": object(texts("token! type!")),
		"display": object(texts("brand last_digits rich_text_description rich_card_art"), obj{"expiry_month": integer, "expiry_year": integer}),
	}))})
)

// basketMembers are those that a cart and a checkout share.
func basketMembers(updating bool) obj {
	method := obj{"type!": text, "line_item_ids": list(text), "groups": list(object(texts("id selected_option_id")))}
	if updating {
		method = obj{"id": text, "type": text, "line_item_ids!": list(text), "groups": list(object(texts("id! selected_option_id")))}
	}
	method["selected_destination_id"], method["destinations"] = text, list(object(addressMembers, texts("id")))
	claim := with(text, obj{"pattern": `^[a-z][a-z0-9]*(\.[a-z][a-z0-9_]*)+$`})
	return obj{
		"line_items!": list(object(obj{"id": text, "quantity!": integer, "item!": object(texts("id!"))})),
		"buyer":       object(obj{"email": with(text, obj{"format": "email"}), "phone_number": text}),
		"context":     object(contextMembers, obj{"eligibility": list(claim)}),
		"attribution": attribution,
		"fulfillment": object(obj{"methods": list(object(method))}),
		"discounts":   object(obj{"codes": list(text)}),
	}
}

func catalogArguments(global bool, members obj) obj {
	filters := obj{"categories": list(text), "price": object(obj{"min": integer, "max": integer}), "available": boolean}
	common := obj{"context": object(contextMembers), "signals": object(texts("dev.ucp.buyer_ip dev.ucp.user_agent"))}
	if global {
		shops := with(list(text), obj{"maxItems": 1000})
		common["view"], common["catalog_id"], common["placements"] = oneOf("offer", "summary", "compact"), text, list(text)
		filters = with(filters, obj{
			"condition": list(oneOf("new", "secondhand")), "price_tier": list(oneOf("low", "medium", "high")),
			"ships_to": object(texts("country! region postal_code")), "ships_from": list(object(texts("country!"))),
			"shops": shops, "shop_ids": shops,
			"attributes": with(list(object(obj{"name!": text, "values!": with(list(text), obj{"maxItems": 50})})), obj{"maxItems": 25}),
			"rating":     object(obj{"variant": object(obj{"min": obj{"type": "number"}, "min_count": integer})}),
		})
	}
	return arguments(obj{"catalog!": object(common, members, obj{"filters": object(filters)})})
}

// catalogTools are a shop's, or the Global Catalog's.
func catalogTools(global bool) []*tool {
	limit, ids := with(integer, obj{"minimum": 1}), with(list(text), obj{"minItems": 1, "maxItems": 10})
	search := obj{"query": text, "pagination": object(obj{"cursor": text, "limit": limit})}
	if global {
		limit["maximum"], ids["maxItems"] = maxPage, 50
		search["like"] = list(object(obj{"id": text, "image": object(texts("content_type! data!"))}))
	}
	return []*tool{
		newTool("search_catalog", capSearch, searchCatalog, catalogArguments(global, search)),
		newTool("lookup_catalog", capLookup, lookupCatalog, catalogArguments(global, obj{"ids!": ids})),
		newTool("get_product", capLookup, getProduct, catalogArguments(global, obj{
			"id!": text, "selected": list(object(texts("name label"))), "preferences": list(text),
		})),
	}
}

func shopTools() []*tool {
	byID, pays := arguments(texts("id!")), obj{"payment": payment}
	return append(catalogTools(false),
		newTool("create_cart", capCart, createCart, arguments(obj{"cart!": object(basketMembers(false))})),
		newTool("get_cart", capCart, withCart(getCart), byID),
		newTool("update_cart", capCart, withCart(updateCart), arguments(obj{"id!": text, "cart!": object(basketMembers(true))})),
		newTool("cancel_cart", capCart, once(withCart(cancelCart)), byID),
		newTool("create_checkout", capCheckout, createCheckout, arguments(obj{"checkout!": object(basketMembers(false), pays, texts("cart_id"))})),
		newTool("get_checkout", capCheckout, withCheckout(getCheckout), byID),
		newTool("update_checkout", capCheckout, withCheckout(updateCheckout), arguments(obj{"id!": text, "checkout!": object(basketMembers(true), pays)})),
		newTool("complete_checkout", capCheckout, once(withCheckout(completeCheckout)),
			arguments(obj{"id!": text, "checkout!": object(obj{"payment!": payment, "attribution": attribution})}, texts("idempotency-key!"))),
		newTool("cancel_checkout", capCheckout, once(withCheckout(cancelCheckout)), byID),
		newTool("get_order", capOrder, getOrder, byID),
	)
}

var (
	toolsOfShops   = shopTools()
	toolsOfCatalog = catalogTools(true)
)

type tool struct {
	Name        string `json:"name"`
	InputSchema obj    `json:"inputSchema"`
	capability  string
	run         func(*call) *result
	compiled    func() *jsonschema.Schema
}

func newTool(name, capability string, run func(*call) *result, schema obj) *tool {
	return &tool{name, schema, capability, run, sync.OnceValue(func() *jsonschema.Schema {
		compiler := jsonschema.NewCompiler()
		compiler.AssertFormat()
		parsed, _ := jsonschema.UnmarshalJSON(bytes.NewReader(encode(schema))) // it has just been encoded
		_ = compiler.AddResource("urn:tool", parsed)                           // MustCompile reports a failure
		return compiler.MustCompile("urn:tool")
	})}
}

// check says, in Shopify's manner, how arguments break the tool's schema. It returns "" if they don't.
func (t *tool) check(arguments []byte) string {
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(arguments))
	if err != nil {
		return "there are none"
	}
	if broken, is := errors.AsType[*jsonschema.ValidationError](t.compiled().Validate(value)); is {
		return strings.Join(slices.Sorted(slices.Values(complaints(broken))), ", ")
	}
	return ""
}

func complaints(e *jsonschema.ValidationError) (all []string) {
	for _, cause := range e.Causes {
		all = append(all, complaints(cause)...)
	}
	if all != nil {
		return all
	}
	at := "root"
	if len(e.InstanceLocation) > 0 {
		at = "`/" + strings.Join(e.InstanceLocation, "/") + "`"
	}
	switch k := e.ErrorKind.(type) {
	case *kind.Required:
		return []string{fmt.Sprintf("object at %s is missing required properties: %s", at, strings.Join(k.Missing, ", "))}
	case *kind.Type:
		return []string{fmt.Sprintf("value at %s is not of type %s", at, k.Want[0])}
	}
	return []string{fmt.Sprintf("value at %s does not match its %s", at, strings.Join(e.ErrorKind.KeywordPath(), "/"))}
}
